using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.UserText.Toml;
using Balancer.V1;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

/// <summary>The commands that change stored settings.</summary>
internal static class SettingsCommands
{
    public static Command Set()
    {
        var vm = Operands.Vm();
        var command = new Command("set", "Change a VM's limits, swap, shares, pin or opt-out.") { vm };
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
        return command.Calling(
            (client, parsed, options) =>
            {
                var (settings, mask) = fields.Read(parsed);
                return client.UpdateVmAsync(
                    new() { Vm = parsed.GetRequiredValue(vm), Settings = settings, UpdateMask = mask }, options);
            },
            (console, stored) => console.Line($"Stored: {Describe(stored)}."));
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
        return command.Calling(
            (client, parsed, options) =>
            {
                var (settings, mask) = fields.Read(parsed);
                return client.UpdatePoolAsync(new() { Settings = settings, UpdateMask = mask }, options);
            },
            (console, stored) => console.Line($"Stored: {Describe(stored)}."));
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

    public static string Describe(VmSettings vm) => List(
        vm.HasPinBytes ? $"pin {Size(vm.PinBytes)}" : null,
        vm.HasMinRatio ? $"min {vm.MinRatio:0.##%}" : null,
        vm is { HasMinBytes: true, HasMinRatio: false } ? $"min {Size(vm.MinBytes)}" : null,
        vm.HasMaxRatio ? $"max {vm.MaxRatio:0.##%}" : null,
        vm is { HasMaxBytes: true, HasMaxRatio: false } ? $"max {Size(vm.MaxBytes)}" : null,
        vm.HasSwapBytes ? $"swap {(vm.SwapBytes > 0 ? Size(vm.SwapBytes) : "none")}" : null,
        vm.HasShares ? $"shares {vm.Shares}" : null,
        vm.BootHold is { } hold ? $"boot hold {hold.ToTimeSpan().TotalSeconds} s" : null,
        vm.HasOptOut ? $"balance {(vm.OptOut ? "off" : "on")}" : null);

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

    private static string Describe(PoolSettings pool) => List(
        pool.HasSizeBytes ? $"size {Size(pool.SizeBytes)}" : null,
        pool.HasMaxSlowdown ? $"max slowdown {(pool.MaxSlowdown < 1 ? $"{pool.MaxSlowdown:0.##%}" : "none")}" : null);

    private static string List(params string?[] settings) =>
        string.Join(", ", settings.OfType<string>().DefaultIfEmpty("none"));
}
