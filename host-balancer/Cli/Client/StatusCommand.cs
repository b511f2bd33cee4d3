using System.CommandLine;
using Balancer.Host.Api.Replies;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class StatusCommand
{
    /// <summary>A smaller gain is within the curves' error.</summary>
    private const double NotableSpeedup = 1.05;

    /// <summary>Any host has a few partly freed huge pages.</summary>
    private const ulong NotableHoleBytes = 64 << 20;

    public static Command Create() =>
        new Command("status", "Show each VM's size, target and working set, and why it was last moved.")
            .Calling((client, _, options) => client.GetStatusAsync(new GetStatusRequest(), options), Show);

    public static void Show(IAnsiConsole console, GetStatusResponse status)
    {
        foreach (var warning in status.Warnings)
        {
            console.Line($"Warning: {warning}", Attention);
        }

        foreach (var line in Headlines(status))
        {
            console.Line(line);
        }

        if (status.Vms.Count == 0)
        {
            return;
        }

        console.WriteLine();
        console.Write(Figures(status));
        console.WriteLine();
        foreach (var alike in status.Vms.GroupBy(vm => string.Join(", ", vm.Evidence), vm => vm.Name))
        {
            console.Line($"Sources of {string.Join(", ", alike)}: {(alike.Key.Length > 0 ? alike.Key : "none")}.");
        }

        if (Notes(status) is { Rows.Count: > 0 } notes)
        {
            console.WriteLine();
            console.Write(notes);
        }
    }

    public static IEnumerable<string> Headlines(GetStatusResponse status)
    {
        yield return Summary(status);
        if (status.PoolBytes < status.NominalPoolBytes)
        {
            yield return status.PoolReason;
        }

        if (status.ObservedGain is { } gain)
        {
            yield return Summary(gain);
        }

        if (status.SpeedupWithoutLimit >= NotableSpeedup)
        {
            yield return $"Without max_slowdown, the curves predict {status.SpeedupWithoutLimit:0.0#} times the speed.";
        }

        if (status.Host is { } host)
        {
            yield return Summary(host);
        }
    }

    private static string Summary(GetStatusResponse status)
    {
        var held = Size(status.Vms.Aggregate(0UL, (sum, vm) => sum + vm.ActualBytes));
        var unknown = status.Vms.Count(vm => !vm.HasActualBytes);
        var others = unknown > 0 ? $", not counting {unknown} of unknown size" : "";
        var untouched = status.Vms.Aggregate(0UL, (sum, vm) => sum + vm.UntouchedBytes);
        var uncounted = untouched > 0 ? $" Of that, {Size(untouched)} is untouched and does not count." : "";
        var mode = status.Mode == "observe" ? " Observing only: no target is sent." : "";
        var pause = status.Paused ? " Paused: no target is sent until 'vmbal resume'." : "";
        var reserved = status.ReservedBytes > 0 ? $" Reserved: {Size(status.ReservedBytes)}." : "";
        return $"Pool {Size(status.PoolBytes)}. The VMs hold {held}{others}.{uncounted}{reserved}{mode}{pause}";
    }

    private static string Summary(ObservedGain gain)
    {
        var opening = $"In {Moments.Length(gain.ObservedSeconds)} the VMs lost";
        var unknown = $"not known for {ReportVerdict.Some(gain.UnmeasuredVms)}, for want of an agent";
        if (gain.MeasuredVms == 0)
        {
            return gain.UnmeasuredVms.Count > 0 ? $"The time lost to paging is {unknown}." : "No VM has been measured.";
        }

        return $"{opening} {gain.PagingSeconds:N0} s to paging. "
            + $"Balanced, their curves predict {gain.BalancedPagingSeconds:N0} s."
            + (gain.UnmeasuredVms.Count > 0 ? $" It is {unknown}." : "");
    }

    private static string Summary(HostStatus host)
    {
        var counted = host.ZfsCacheCountsAsFree ? "free" : "used";
        string?[] sentences =
        [
            $"Host {Size(host.TotalBytes)}, {Size(host.AvailableBytes)} available.",
            host.HasZfsCacheBytes ? $"ZFS cache {Size(host.ZfsCacheBytes)}, counted as {counted}." : null,
            host.HugePagesBytes > 0 ? $"Huge pages {Size(host.HugePagesBytes)}." : null,
            host.HugePageHoleBytes > NotableHoleBytes
                ? $"Another {Size(host.HugePageHoleBytes)} in partly freed huge pages counts as available."
                : null,
            host.MergedBytes > 0 ? $"KSM saves {Size(host.MergedBytes)}." : null,
            host.SwapFreeBytes > 0 ? $"Free swap {Size(host.SwapFreeBytes)}." : null,
            host.HasCgroupLimitBytes ? $"The VMs' cgroup allows {Size(host.CgroupLimitBytes)}." : null,
            host.UnderPressure ? "It has lately swapped or stalled." : null,
        ];
        return string.Join(' ', sentences.OfType<string>());
    }

    private static Grid Figures(GetStatusResponse status)
    {
        var table = NewTable(["VM", "State"], ["Size", "Target", "Working set", "Stall", "Tracking"]);
        foreach (var vm in status.Vms)
        {
            table.AddRow(
                Cell(vm.Name),
                Cell(vm.State, vm.Problem.Length > 0 || vm.Shortage is not null ? Attention : Style.Plain),
                Cell(Size(vm.HasActualBytes, vm.ActualBytes)),
                Cell(Size(vm.HasTargetBytes, vm.TargetBytes)),
                Cell(Size(vm.HasWorkingSetBytes, vm.WorkingSetBytes)),
                Cell(vm.HasStallShare ? $"{vm.StallShare:0%}" : Unknown),
                Cell(vm.HasTracking ? (vm.Tracking ? "on" : "asleep") : Unknown));
        }

        return table;
    }

    // Sentences go beneath the table, where they have the terminal's whole width.
    private static Grid Notes(GetStatusResponse status)
    {
        var notes = new Grid().AddColumns(2);
        foreach (var vm in status.Vms)
        {
            if (vm.Problem.Length > 0)
            {
                notes.AddRow(Cell(vm.Name), Cell(vm.Problem, Attention));
            }

            if (vm.Shortage is { } shortage)
            {
                notes.AddRow(Cell(vm.Name), Cell(HistoryCommand.Describe(shortage), Attention));
            }

            if (vm.Steering is "static-memory" or "dynamic-memory")
            {
                var isExact = vm.Steering == "static-memory";
                notes.AddTexts(vm.Name, isExact ? "Static memory: resized exactly." : "Dynamic Memory: only steered.");
            }

            if (vm.Reason.Length > 0)
            {
                notes.AddRow(Cell(vm.Name), Cell(vm.Reason));
            }

            if (vm.Lending is { } lending && lending is not { Net: "none", WithheldBytes: 0, BarredFor: null })
            {
                var style = lending.BarredFor is null ? Style.Plain : Attention;
                notes.AddRow(Cell(vm.Name), Cell($"{lending.Reason} {lending.Unlock}".TrimEnd(), style));
            }

            foreach (var gap in vm.Gaps)
            {
                notes.AddRow(Cell(vm.Name), Cell($"Not seen: {gap}"));
            }
        }

        return notes;
    }
}
