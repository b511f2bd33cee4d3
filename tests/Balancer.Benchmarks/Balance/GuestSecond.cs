using Balancer.Core.Sizes;
using Balancer.Load.Patterns;
using Balancer.V1;

namespace Balancer.Benchmarks.Balance;

/// <summary>One second of one guest: its size as the lab read it, its work, and what vmbal said of it.</summary>
internal sealed record GuestSecond(string Name, ByteSize Size, WorkSample Work, VmStatus? Status)
{
    public const string TimelineHeader =
        "second\tguest\tsize\tdone\toffered\tstate\ttarget\tworking_set\tfloor\tconfidence\tstall\ttracking\treason";

    public double Speed => Work.Offered > 0 ? (double)Work.Done / Work.Offered : 1;

    /// <summary>Tab-separated, with sizes in MiB and a dash for what is not known.</summary>
    public string ToTimelineRow()
    {
        var status = Status ?? new VmStatus { State = "-" };
        return string.Join(
            '\t',
            Work.Second,
            Name,
            $"{Size.MiB:0}",
            Work.Done,
            Work.Offered,
            status.State,
            status.HasTargetBytes ? MiB(status.TargetBytes) : "-",
            status.HasWorkingSetBytes ? MiB(status.WorkingSetBytes) : "-",
            status.HasFloorBytes ? MiB(status.FloorBytes) : "-",
            status.HasConfidence ? $"{status.Confidence:0.00}" : "-",
            status.HasStallShare ? $"{status.StallShare:0.00}" : "-",
            status.HasTracking ? $"{status.Tracking}" : "-",
            $"{status.Reason} {status.Problem}".Trim());
    }

    private static string MiB(ulong bytes) => $"{new ByteSize((long)bytes).MiB:0}";
}
