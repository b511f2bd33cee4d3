using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.Disks;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;
using Balancer.UserText;
using Balancer.UserText.Toml;

namespace Balancer.Simulation.ScenarioFiles;

/// <summary>Checks the text of a scenario, and gives either its meaning or all that is wrong with it.</summary>
internal sealed class ScenarioReader
{
    private const int MostVms = 256;
    private const int MostVmSeconds = 1_000_000;
    private const double MostDraws = 2e9;
    private const int MostIops = 10_000_000;

    private static readonly ByteSize LeastMemory = ByteSize.FromMiB(128);
    private static readonly ByteSize MostMemory = ByteSize.FromGiB(16 * 1024);

    private static readonly Dictionary<string, string[]> KeysByHeader = new()
    {
        [ConfigSection.TopLevel] = ["title", "duration", "pool", "disk", "vm"],
        ["[pool]"] = ["size", "max_slowdown", "pace_shrinks"],
        ["[disk]"] = ["scheduler", "anticipation", "seek", "transfer"],
        ["[[vm]]"] =
        [
            "name", "count", "memory", "min", "max", "shares", "overhead", "agent", "cpu_speed", "disk_iops",
            "disk_latency", "balloon", .. WorkloadReader.Keys,
        ],
        ["[[vm.phases]]"] = WorkloadReader.PhaseKeys,
    };

    private readonly string _path;
    private readonly Dictionary<string, int> _linesByName = [];

    private ScenarioReader(string path) => _path = path;

    /// <summary>Errors are listed with their lines, and end the command.</summary>
    public static Scenario Load(string path, TextWriter errorOutput)
    {
        var (scenario, errors) = Read(TextFile.Read(path, "scenario"), path);
        return scenario ?? throw TomlFile.Refuse("scenario", path, errors, errorOutput);
    }

    /// <param name="path">Gives the scenario its name, and relative paths their start.</param>
    public static (Scenario? Scenario, IReadOnlyList<ConfigError> Errors) Read(string text, string path) =>
        TomlFile.Read(text, KeysByHeader, new ScenarioReader(path).ReadScenario);

    private static void CheckEffort(ConfigSection root, Scenario scenario)
    {
        var drawsPerSecond = scenario.Vms.Sum(vm =>
            (double)vm.Load.Phases.Max(phase => phase.Rate) * vm.Load.PagesPerOperation
            / (vm.Load.Trace?.ReferencesPerSample ?? new PageScale(vm.Memory).Stride));
        var longest = Math.Min(MostVmSeconds / Math.Max(scenario.Vms.Count, 1), MostDraws / drawsPerSecond);
        if (scenario.Seconds > longest)
        {
            root.Reject("duration", $"duration: With these VMs and rates, at most {(int)longest}s can be simulated.");
        }
    }

    private static VmSettings ReadSettings(ConfigSection vm, ByteSize? memory)
    {
        var (min, max) = (vm.Size("min"), vm.Size("max"));
        if (max > memory)
        {
            vm.Reject("max", $"max ({max}) is above memory ({memory}, line {vm.LineOf("memory")}).");
        }

        var ceiling = max is null ? "memory" : "max";
        if (min > (max ?? memory))
        {
            vm.Reject("min", $"min ({min}) is above {ceiling} ({max ?? memory}, line {vm.LineOf(ceiling)}).");
        }

        var shares = vm.Read("shares", ConfigValues.Shares, VmSettings.DefaultShares);
        return new VmSettings { Min = min, Max = max, Shares = shares, BootHold = TimeSpan.Zero };
    }

    private static DiskSettings ReadDisk(ConfigSection disk) => new(
        disk.Read("scheduler", ScenarioValues.Choice<DiskScheduler>, DiskScheduler.Seek),
        disk.Read("anticipation", ConfigValues.Either("on", "off"), false))
    {
        SeekSeconds = disk.Read("seek", ScenarioValues.ShortTime, DiskSettings.DefaultSeekSeconds),
        BytesPerSecond = disk.Size("transfer")?.Bytes ?? DiskSettings.DefaultBytesPerSecond,
    };

    private static ByteSize? ParseMemory(string text) =>
        Quantities.ParseSize(text) is var size && size >= LeastMemory && size <= MostMemory
            ? size
            : throw new FormatException($"\"{text}\" is not from {LeastMemory} to 16 TiB.");

    private Scenario ReadScenario(ConfigSection root)
    {
        root.Require("duration", "\"60s\"");
        var seconds = root.Read("duration", text => ScenarioValues.WholeSeconds(text, least: 1), 1);
        var pool = root.Section("pool");
        pool.Require("size", "\"48GiB\", under [pool]");
        var size = pool.Size("size");

        var tables = root.Sections("vm");
        List<ScenarioVm> vms = [.. tables.Take(MostVms).SelectMany(table => ReadVms(table, seconds))];
        if (tables.Count == 0 || Math.Max(tables.Count, vms.Count) > MostVms)
        {
            root.Reject("vm", $"A scenario has from 1 to {MostVms} VMs, each under [[vm]].");
        }

        if (vms.Total(vm => vm.Limits.Min) is var minimums && minimums > size)
        {
            pool.Reject("size", $"size ({size}) is below the sum of the VMs' minimums ({minimums}).");
        }

        var scenario = new Scenario(Path.GetFileNameWithoutExtension(_path), size ?? default, seconds, vms)
        {
            Title = root.Read("title", text => text.Trim(), ""),
            MaxSlowdown = pool.Read("max_slowdown", ConfigValues.MaxSlowdown, PoolSettings.DefaultMaxSlowdown),
            PacesShrinks = pool.Read("pace_shrinks", ConfigValues.Either("on", "off"), false),
            Disk = root.Has("disk") ? ReadDisk(root.Section("disk")) : null,
        };
        CheckEffort(root, scenario);
        return scenario;
    }

    private List<ScenarioVm> ReadVms(ConfigSection table, int seconds)
    {
        table.Require("name", "\"db\"");
        table.Require("memory", "\"4GiB\"");
        var name = table.Read("name", ConfigValues.Name, null);
        var memory = table.Read("memory", ParseMemory, null);
        var overhead = table.Size("overhead");
        if (overhead >= memory)
        {
            table.Reject("overhead", $"overhead ({overhead}) leaves nothing of memory ({memory}).");
        }

        var load = new WorkloadReader(table, memory, Path.GetDirectoryName(Path.GetFullPath(_path))!).Read(seconds);
        var vm = new ScenarioVm(name ?? "", memory ?? LeastMemory, load)
        {
            Settings = ReadSettings(table, memory),
            Overhead = overhead ?? ScenarioVm.DefaultOverhead(memory ?? LeastMemory),
            Agent = table.Read("agent", ScenarioValues.Choice<AgentKind>, AgentKind.Honest),
            Balloon = table.Read("balloon", ScenarioValues.Choice<BalloonKind>, BalloonKind.Virtio),
            CpuSpeed = table.Read("cpu_speed", text => ScenarioValues.Number(text, 0.1, 1000), 1),
            DiskIops = table.Read(
                "disk_iops", text => ConfigValues.Integer(text, 1, MostIops), ScenarioVm.DefaultDiskIops),
            DiskSeconds = table.Read("disk_latency", ScenarioValues.ShortTime, ScenarioVm.DefaultDiskSeconds),
        };

        var count = table.Read("count", text => ConfigValues.Integer(text, 1, MostVms), 1);
        List<ScenarioVm> copies =
            count == 1 ? [vm] : [.. Enumerable.Range(1, count).Select(number => vm with { Name = $"{name}-{number}" })];
        if (name is not null && copies.Find(copy => !_linesByName.TryAdd(copy.Name, table.LineOf("name"))) is { } twin)
        {
            table.Reject("name", $"name: \"{twin.Name}\" is already used on line {_linesByName[twin.Name]}.");
        }

        return copies;
    }
}
