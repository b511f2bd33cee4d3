using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>Judges each target that is sent, first time or again, by what had reached the service.</summary>
internal static class TargetChecker
{
    /// <summary>A target this many MiB under a VM's size moves nothing.</summary>
    private const double Block = 2;

    private static readonly TimeSpan ReportLasts = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan StatisticsLast = TimeSpan.FromSeconds(20);

    public static void Check(TimeSpan now, ModelVm vm)
    {
        if (vm.Decision.Send is not { } send)
        {
            return;
        }

        if (!IsExplained(vm.Decision))
        {
            throw Broken(Promise.EveryMoveHasAReason, vm, $"with the reason \"{vm.Decision.Reason}\"");
        }

        if (send.MiB + Block >= (vm.Seen.Actual?.Value.MiB ?? vm.Size))
        {
            return;
        }

        var headedFor = ByteSize.Min(send, vm.Decision.Target ?? send);
        var report = UsableReport(now, vm);
        if (report is null && !HasUsableStatistics(now, vm))
        {
            throw Broken(Promise.UnknownIsNotShrunk, vm, "with no usable figures");
        }

        // Memory that is offline is found by comparing two readings, which are exact only to a block.
        var unknownToAgent = MiB(Math.Max(0, vm.Guest.Offline - Block));
        if (report?.Floor + unknownToAgent is { } floor && headedFor < floor)
        {
            throw Broken(Promise.NoTargetBelowFloor, vm, $"below its floor of {floor}");
        }

        if (headedFor.MiB < vm.Min)
        {
            throw Broken(Promise.NoTargetBelowFloor, vm, $"below its minimum of {MiB(vm.Min)}");
        }
    }

    /// <summary>The reason names the target, or a size in that direction which is at least half as far.</summary>
    private static bool IsExplained(VmDecision decision) =>
        decision.Reason.Contains($"{decision.Target}", StringComparison.Ordinal)
        || (decision is { Move: { } move, Target: { } target }
            && decision.Reason.Contains($"{move.To}", StringComparison.Ordinal)
            && (target - move.From) / (move.To - move.From) is > 0 and <= 2);

    private static GuestReport? UsableReport(TimeSpan now, ModelVm vm) =>
        vm.Seen.Report is { Value: { StallShare: >= 0 and <= 1, Floor.Bytes: >= 0 } } report
        && now - report.At <= ReportLasts
            ? report.Value
            : null;

    private static bool HasUsableStatistics(TimeSpan now, ModelVm vm) =>
        vm.Seen.Statistics is { Value.Available: { Bytes: >= 0 } available } sample
        && available.MiB <= vm.Full
        && now - sample.At <= StatisticsLast;

    private static BrokenPromiseException Broken(Promise promise, ModelVm vm, string how) =>
        new(promise, $"{vm.Name} has {MiB(vm.Size)} and was sent {vm.Decision.Send}, {how}.");
}
