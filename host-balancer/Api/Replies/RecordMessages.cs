using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

/// <summary>Turns the parts of the record into the API's messages.</summary>
internal static class RecordMessages
{
    public static V1.Shortage From(string vm, Recording.Shortage shortage, bool lasts)
    {
        var message = new V1.Shortage
        {
            Vm = vm,
            StartTime = shortage.Start.ToTimestamp(),
            EndTime = lasts ? null : shortage.End.ToTimestamp(),
            WorstStall = shortage.WorstStall,
            StalledSeconds = Math.Round(shortage.StalledSeconds, 1),
            Measured = shortage.IsMeasured,
            Cause = Words.Of(shortage.Cause),
            Borrowers = { shortage.Borrowers },
            SizeBytes = (ulong)shortage.Size.Bytes,
            FairShareBytes = (ulong)shortage.FairShare.Bytes,
            Reason = shortage.Reason,
        };
        Fields.IfKnown(shortage.Need, bytes => message.NeedBytes = bytes);
        return message;
    }

    public static IEnumerable<VmStep> StepsOf(int vm, IEnumerable<Frame> series) =>
        series.Where(frame => frame.Vms.ContainsKey(vm)).Select(frame => From(frame, frame.Vms[vm]));

    public static PoolStep From(Frame frame) => new()
    {
        Time = frame.Start.ToTimestamp(),
        Length = frame.Length.ToDuration(),
        PoolBytes = (ulong)frame.Pool.Bytes,
        FullBytes = (ulong)frame.Total(vm => vm.Full).Bytes,
        HeldBytes = (ulong)frame.Total(vm => vm.Size).Bytes,
        NeedBytes = (ulong)frame.Total(vm => vm.NeedSeconds > 0 ? vm.Need : vm.Size).Bytes,
    };

    private static VmStep From(Frame frame, VmSample vm)
    {
        var step = new VmStep
        {
            Time = frame.Start.ToTimestamp(),
            Length = frame.Length.ToDuration(),
            State = vm.State,
            SizeBytes = (ulong)vm.Size.Bytes,
            FullBytes = (ulong)vm.Full.Bytes,
            FairShareBytes = (ulong)vm.FairShare.Bytes,
            TargetBytes = (ulong)vm.Target.Bytes,
        };
        if (vm.NeedSeconds > 0)
        {
            (step.NeedBytes, step.PeakNeedBytes) = ((ulong)vm.Need.Bytes, (ulong)vm.PeakNeed.Bytes);
        }

        if (vm.Stall is { } stall)
        {
            (step.StallShare, step.WorstStall) = (stall, vm.WorstStall);
            step.TrackingShare = Math.Min(vm.TrackingSeconds / vm.MeasuredSeconds, 1);
        }

        return step;
    }
}
