using System.Collections.Concurrent;
using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Balancer.Hypervisors;
using Balancer.Hypervisors.HyperV;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>Hyper-V at the CIM boundary, by its documented rules, and the disk that keeps owners' settings.</summary>
/// <remarks>
/// From Microsoft's pages on the Msvm classes: properties, units, job states and return codes. From its page on
/// Dynamic Memory: what may change while a VM runs. From os-win: jobs that end with warnings. From ExHyperV: the notes
/// and ModifySystemSettings, the states above 32777, and the names of a disk's counters. From windows_exporter: that
/// the raw counters are totals. Assumed, with no source: empty classes while vmms is stopped, and a demand for a VM
/// with static memory.
/// </remarks>
internal sealed partial class HyperVStandIn : ICim, IOwnerStore
{
    private const uint InvalidParameter = 32773;
    private const uint InvalidState = 32775;
    private const uint WrongDataType = 32776;

    private readonly Lock _turn = new();
    private readonly Dictionary<string, StandInJob> _jobs = [];

    public List<StandInVm> Vms { get; } = [];

    public ConcurrentDictionary<Guid, OwnerSettings> Owners { get; } = [];

    /// <summary>Codes to return for the next changes, in place of making them.</summary>
    public Queue<uint> Codes { get; } = [];

    /// <summary>The changes that were refused for breaking a rule.</summary>
    public List<string> Violations { get; } = [];

    /// <summary>Properties and classes that this build lacks.</summary>
    public HashSet<string> Missing { get; } = [];

    /// <summary>What every call waits for first.</summary>
    public Task Hindrance { get; set; } = Task.CompletedTask;

    public bool IsDiskFull { get; set; }

    public bool IsStopped { get; set; }

    public bool RefusesNotes { get; set; }

    /// <summary>Those of memory.</summary>
    public int Changes { get; private set; }

    public int Queries { get; private set; }

    public StandInVm Add(string name, ulong memory)
    {
        Vms.Add(new StandInVm(name, memory));
        return Vms[^1];
    }

    public HyperVHost OpenHost(TimeProvider time, bool mayWrite = true) =>
        new(this, this, mayWrite, time) { RetryDelay = TimeSpan.Zero };

    public IVirtualMachine Open(StandInVm vm, TimeProvider time) =>
        OpenHost(time).Open(new HyperVRun(vm.Name, vm.Id, Process: null));

    public async Task<IReadOnlyList<CimObject>> QueryAsync(string wql)
    {
        await Hindrance;
        var query = Select().Match(wql);
        Assert.True(query.Success, wql);
        var (className, key) = (query.Groups["class"].Value, query.Groups["key"].Value.Replace(@"\\", @"\"));
        if (Missing.Contains(className))
        {
            throw new CimFailedException(CimError.InvalidClass, "Invalid class");
        }

        lock (_turn)
        {
            Queries++;
            return IsStopped ? [] : [.. Find(className, key).Select(WithoutMissing)];
        }
    }

    public Task<IReadOnlyList<CimObject>> QueryCountersAsync(string wql) => QueryAsync(wql);

    public async Task<(uint Code, string? Job)> ModifySystemAsync(string instance)
    {
        await Hindrance;
        var system = XElement.Parse(instance);
        Assert.Equal("Msvm_VirtualSystemSettingData", (string?)system.Attribute("CLASSNAME"));
        var values = system.Elements().ToDictionary(one => (string)one.Attribute("NAME")!, one => one.Value);
        lock (_turn)
        {
            var (vm, id) = (Vms.Single(vm => vm.SettingsId == values["InstanceID"]), $"{Guid.NewGuid()}");
            vm.Notes = RefusesNotes ? vm.Notes : values["Notes"];
            _jobs[id] = new StandInJob(vm.Quantity) { State = (ushort)(RefusesNotes ? 10 : 7) };
            return (ReturnCodes.JobStarted, id);
        }
    }

    /// <summary>As when vmms starts again.</summary>
    public void LoseJobs() => _jobs.Clear();

    public async Task<(uint Code, string? Job)> ModifyResourceAsync(string instance)
    {
        await Hindrance;
        lock (_turn)
        {
            Changes++;
            return Codes.TryDequeue(out var code) ? (code, null) : Modify(XElement.Parse(instance));
        }
    }

    public OwnerSettings? Find(Guid vm) => Owners.GetValueOrDefault(vm);

    public Task SetAsync(Guid vm, OwnerSettings? settings, CancellationToken cancellation)
    {
        if (IsDiskFull)
        {
            throw new HypervisorException("The disk is full.");
        }

        if (settings is null)
        {
            Owners.TryRemove(vm, out _);
        }
        else
        {
            Owners[vm] = settings;
        }

        return Task.CompletedTask;
    }

    public void Dispose()
    {
        // It outlives each service that a test runs.
    }

    private static object Parse(XElement property) => (string)property.Attribute("TYPE")! switch
    {
        "uint16" => ushort.Parse(property.Value, CultureInfo.InvariantCulture),
        "uint32" => uint.Parse(property.Value, CultureInfo.InvariantCulture),
        "uint64" => ulong.Parse(property.Value, CultureInfo.InvariantCulture),
        "boolean" => bool.Parse(property.Value),
        _ => (object)property.Value,
    };

    private static string? BrokenRule(StandInVm vm, Dictionary<string, object> wanted)
    {
        var isRunning = vm.State != StandInVm.Off;
        return wanted switch
        {
            _ when (ulong)wanted["VirtualQuantity"] % 2 != 0 => "sizes are multiples of 2 MiB",
            _ when wanted.GetValueOrDefault("TargetMemoryBuffer") is uint and (< 5 or > 2000) => "the buffer's range",
            _ when wanted.GetValueOrDefault("Weight") is uint and > 10_000 => "the weight's range",
            _ when isRunning && IsChanged("DynamicMemoryEnabled") => "the mode is fixed while it runs",
            _ when isRunning && vm.IsDynamic && IsChanged("VirtualQuantity") => "the start-up size is locked",

            // Hyper-V lets these widen, but that cannot be undone while the VM runs.
            _ when IsChanged("Reservation") || IsChanged("Limit") => "minimum and maximum are the owner's",
            _ => null,
        };

        bool IsChanged(string name) => wanted.TryGetValue(name, out var value) && !value.Equals(vm.Memory[name]);
    }

    [GeneratedRegex(@"^SELECT (\*|\w+(, \w+)*) FROM (?<class>\w+)( WHERE \w+ (=|LIKE) '(?<key>[^'%]+)%?')?$")]
    private static partial Regex Select();

    private CimObject WithoutMissing(CimObject found) =>
        found with { Properties = found.Properties.Where(property => !Missing.Contains(property.Key)).ToDictionary() };

    private IEnumerable<CimObject> Find(string className, string key)
    {
        var owners = Vms.Where(vm => key == "" || key.Contains($"{vm.Id}", StringComparison.OrdinalIgnoreCase));
        return className switch
        {
            "Msvm_ComputerSystem" =>
                [Made(new() { ["Name"] = "HOST", ["EnabledState"] = (ushort)2 }), .. Vms.Select(vm => vm.Summary())],
            "Msvm_SummaryInformation" => owners.Select(vm => vm.Summary()),
            "Msvm_MemorySettingData" => owners.Select(vm => Made(new(vm.Memory) { ["InstanceID"] = vm.MemoryId })),
            "Msvm_VirtualSystemSettingData" =>
                owners.Select(vm => Made(new() { ["InstanceID"] = vm.SettingsId, ["Notes"] = new[] { vm.Notes } })),
            "Msvm_ProcessorSettingData" =>
                owners.Select(vm => Made(new() { ["ExposeVirtualizationExtensions"] = vm.IsNested })),
            "Msvm_StorageAllocationSettingData" => owners.SelectMany(vm => vm.Disks.Keys.Select(path =>
                Made(new() { ["InstanceID"] = $@"{vm.SettingsId}\0\L", ["HostResource"] = new[] { path } }))),
            "Win32_PerfRawData_Counters_HyperVVirtualStorageDevice" => Vms.SelectMany(vm => vm.Disks).Select(disk =>
                Made(new()
                {
                    ["Name"] = disk.Key.Replace(@"\\", @"\\?\UNC\").Replace('\\', '-'),
                    ["ReadOperationsPerSec"] = disk.Value,
                    ["ReadBytesPersec"] = disk.Value * 4096,
                })),
            "Msvm_PciExpressSettingData" => owners.Where(vm => vm.HasDevice).Select(_ => Made([])),
            "Msvm_ConcreteJob" when _jobs.TryGetValue(key, out var job) =>
                [Made(new() { ["JobState"] = job.State, ["ErrorCode"] = 32768U, ["ErrorDescription"] = "Échec" })],
            _ => [],
        };

        CimObject Made(Dictionary<string, object> properties) => new(className, properties);
    }

    private (uint Code, string? Job) Modify(XElement instance)
    {
        Assert.Equal("Msvm_MemorySettingData", (string?)instance.Attribute("CLASSNAME"));
        var wanted = instance.Elements("PROPERTY").ToDictionary(one => (string)one.Attribute("NAME")!, Parse);
        var vm = Vms.Single(vm => vm.MemoryId.Equals(wanted["InstanceID"]));
        wanted.Remove("InstanceID");
        if (wanted.Any(property => property.Value.GetType() != vm.Memory[property.Key].GetType()))
        {
            return (WrongDataType, null);
        }

        if (vm.Job is not null || vm.State is not (StandInVm.Running or StandInVm.Off))
        {
            return (InvalidState, null);
        }

        if ((OwnerNote.IsIn(vm.Notes) || Owners.ContainsKey(vm.Id) ? BrokenRule(vm, wanted) : "no record") is { } rule)
        {
            Violations.Add(rule);
            return (InvalidParameter, null);
        }

        var id = $"{Guid.NewGuid()}";
        vm.Job = _jobs[id] = new StandInJob((ulong)wanted["VirtualQuantity"]);
        wanted.Remove("VirtualQuantity");
        wanted.ToList().ForEach(property => vm.Memory[property.Key] = property.Value);
        if (!vm.HoldsJobs)
        {
            vm.EndJob();
        }

        return (ReturnCodes.JobStarted, id);
    }
}
