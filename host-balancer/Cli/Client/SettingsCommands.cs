using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.UserText;
using Balancer.UserText.Toml;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

/// <summary>The commands that change stored settings.</summary>
internal static class SettingsCommands
{
    private static readonly Option<bool> DryRun = new("--dry-run")
    {
        Description = "Say whom it would hurt, and change nothing.",
    };

    public static Command Set()
    {
        var vm = Operands.Vm();
        var command = new Command("set", "Change a VM's limits, swap, shares, group, pin or opt-out.") { vm };
        var fields = new SettingOptions<VmSettings>(command);
        AddLimit(fields, "min", "Its least size.", (to, size) => to.MinBytes = size, (to, part) => to.MinRatio = part);
        AddLimit(
            fields, "max", "Its largest size.", (to, size) => to.MaxBytes = size, (to, part) => to.MaxRatio = part);
        fields.Add(
            "--swap", "SIZE|none", "swap_bytes", "The swap that it has, if no agent tells.",
            (to, text) => to.SwapBytes = (ulong)SettingKeys.Swap(text).Bytes);
        fields.Add("--pin", "SIZE", "pin_bytes", "Holds it there.", (to, text) => to.PinBytes = Operands.Bytes(text));
        fields.Add("--shares", "N", "shares", "Its weight.", (to, text) => to.Shares = (uint)ConfigValues.Shares(text));
        fields.Add(
            "--boot-hold", "TIME", "boot_hold", "No shrinking for this long after it boots.",
            (to, text) => to.BootHold = Operands.Duration(text));
        fields.Add(
            "--balance", "on|off", "opt_out", "Off leaves it at the size that it has.",
            (to, text) => to.OptOut = !ConfigValues.Either("on", "off")(text));
        fields.Add(
            "--max-slowdown", "PERCENT|none", "max_slowdown", "What it may lose by lending, in place of the pool's.",
            (to, text) => to.MaxSlowdown = Operands.Slowdown(text));
        fields.Add(
            "--group", "NAME|none", "group", "VMs of one group lend to each other first.",
            (to, text) => to.Group = SettingKeys.Group(text));
        var isNew = new Option<bool>("--new") { Description = "The name is meant, though no such VM runs yet." };
        var travels = new Option<bool>("--travel")
        {
            Description = "Keep them in the libvirt domain's metadata, so that they migrate with it.",
        };
        Array.ForEach([DryRun, isNew, travels], command.Add);

        return command.Talking(async talk =>
        {
            var (settings, mask) = fields.Read(talk.Parsed);
            var request = new UpdateVmRequest
            {
                Vm = talk.Parsed.GetRequiredValue(vm),
                Settings = settings,
                UpdateMask = mask,
                ValidateOnly = talk.Parsed.GetValue(DryRun),
                AllowMissing = talk.Parsed.GetValue(isNew),
            };
            if (talk.Parsed.GetValue(travels) && !request.ValidateOnly)
            {
                await TravellingSettings.WriteAsync(talk, request, fields.TextsByKey(talk.Parsed));
                return ExitCode.Done;
            }

            var stored = await talk.Client.UpdateVmAsync(request, talk.Unary);
            talk.Print(stored, (console, _) => Show(console, talk, Describe(stored), stored.Consequences));
            return ExitCode.Done;
        });
    }

    public static Command Pool()
    {
        var command = new Command("pool", "Change the pool's size or its limit on slowdown.");
        var fields = new SettingOptions<PoolSettings>(command);
        fields.Add(
            "--size", "SIZE", "size_bytes", "The most that the VMs' sizes may add up to.",
            (to, text) => to.SizeBytes = Operands.Bytes(text));
        fields.Add(
            "--max-slowdown", "PERCENT|none", "max_slowdown", "What a VM may lose against its fair share.",
            (to, text) => to.MaxSlowdown = Operands.Slowdown(text));
        command.Add(DryRun);

        return command.Talking(async talk =>
        {
            var (settings, mask) = fields.Read(talk.Parsed);
            var stored = await talk.Client.UpdatePoolAsync(
                new() { Settings = settings, UpdateMask = mask, ValidateOnly = talk.Parsed.GetValue(DryRun) },
                talk.Unary);
            talk.Print(stored, (console, _) => Show(console, talk, Describe(stored), stored.Consequences));
            return ExitCode.Done;
        });
    }

    public static Command List()
    {
        var vm = Operands.Vm(isOptional: true);
        return new Command("settings", "List every setting in force, and where it came from.") { vm }.Calling(
            (client, parsed, options) => client.ListSettingsAsync(new() { Vm = parsed.GetValue(vm) ?? "" }, options),
            Show);
    }

    public static Command Pause() => new Command("pause", "Send no target until resumed.").Calling(
        (client, _, options) => client.PauseAsync(new(), options),
        (console, reply) => console.Line(reply.NotSaved == ""
            ? "Paused, also across restarts. The VMs stay at their sizes."
            : $"Paused, but that will not survive a restart. {reply.NotSaved}"));

    public static Command Resume() => new Command("resume", "End a pause.").Calling(
        (client, _, options) => client.ResumeAsync(new(), options),
        (console, reply) => console.Line(
            reply.NotSaved == "" ? "Resumed." : $"Resumed, but a restart will pause it again. {reply.NotSaved}"));

    public static string Describe(VmSettings vm) => Join(
        vm.HasPinBytes ? $"pin {Size(vm.PinBytes)}" : null,
        vm.HasMinRatio ? $"min {vm.MinRatio:0.##%}" : null,
        vm is { HasMinBytes: true, HasMinRatio: false } ? $"min {Size(vm.MinBytes)}" : null,
        vm.HasMaxRatio ? $"max {vm.MaxRatio:0.##%}" : null,
        vm is { HasMaxBytes: true, HasMaxRatio: false } ? $"max {Size(vm.MaxBytes)}" : null,
        vm.HasSwapBytes ? $"swap {(vm.SwapBytes > 0 ? Size(vm.SwapBytes) : "none")}" : null,
        vm.HasShares ? $"shares {vm.Shares}" : null,
        vm.BootHold is { } hold ? $"boot hold {hold.ToTimeSpan().TotalSeconds} s" : null,
        vm.HasOptOut ? $"balance {(vm.OptOut ? "off" : "on")}" : null,
        vm.HasMaxSlowdown ? $"max slowdown {SettingKeys.SlowdownText(vm.MaxSlowdown)}" : null,
        vm.HasGroup ? $"group {(vm.Group == "" ? "none" : vm.Group)}" : null);

    private static void Show(IAnsiConsole console, Conversation talk, string stored, Consequences? consequences)
    {
        var isDry = talk.Parsed.GetValue(DryRun);
        console.Line($"{(isDry ? "Would store" : "Stored")}: {stored}.");
        foreach (var warning in consequences?.Warnings ?? [])
        {
            console.Line($"Warning: {warning}", Attention);
        }

        if (isDry && consequences is null)
        {
            console.Line("No VM's fair share would fall.");
        }
    }

    private static void Show(IAnsiConsole console, ListSettingsResponse reply)
    {
        var table = NewTable(["Of", "Key", "Value", "From"], [], notes: 1);
        foreach (var setting in reply.Settings)
        {
            var overrides = setting.Overrides.Count > 0 ? $"over {string.Join(", ", setting.Overrides)}" : "";
            var owner = setting.Vm == "" ? "[pool]" : setting.Vm;
            table.AddTexts(owner, setting.Key, setting.Value, setting.Source, overrides);
        }

        console.Write(table);
    }

    private static void AddLimit(
        SettingOptions<VmSettings> fields,
        string key,
        string description,
        Action<VmSettings, ulong> setBytes,
        Action<VmSettings, double> setRatio)
    {
        fields.Add($"--{key}", "SIZE|PERCENT", FieldFor, description, Set);

        string FieldFor(string text) => SettingKeys.IsPercentage(text) ? $"{key}_ratio" : $"{key}_bytes";

        void Set(VmSettings to, string text)
        {
            if (SettingKeys.IsPercentage(text))
            {
                setRatio(to, SettingKeys.Ratio(text));
            }
            else
            {
                setBytes(to, Operands.Bytes(text));
            }
        }
    }

    private static string Describe(PoolSettings pool) => Join(
        pool.HasSizeBytes ? $"size {Size(pool.SizeBytes)}" : null,
        pool.HasMaxSlowdown ? $"max slowdown {SettingKeys.SlowdownText(pool.MaxSlowdown)}" : null);

    private static string Join(params string?[] settings) =>
        string.Join(", ", settings.OfType<string>().DefaultIfEmpty("none"));
}
