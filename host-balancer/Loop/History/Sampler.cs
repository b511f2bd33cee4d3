using Balancer.Core.Sizes;
using Balancer.Host.Recording;

namespace Balancer.Host.Loop.History;

/// <summary>Turns one VM of a round into a sample for the record.</summary>
internal static class Sampler
{
    /// <summary>Null while its size has never been seen. One that stops answering counts at its last size.</summary>
    /// <param name="seconds">The time for which the round stands.</param>
    public static VmSample? Of(VmSnapshot vm, double seconds, bool onlyObserves)
    {
        if (vm.Facts is not { Size: { } size, FullSize: { } full })
        {
            return null;
        }

        var lending = vm.Decision.Lending;
        var need = vm.Need;
        var sample = new VmSample
        {
            Seconds = seconds,
            Size = size,
            Full = full,
            FairShare = vm.Decision.FairShare ?? size,
            Target = vm.Decision.Target ?? size,
            NeedSeconds = need is null ? 0 : seconds,
            Need = need ?? ByteSize.Zero,
            PeakNeed = need ?? ByteSize.Zero,
            State = vm.State,
            Withheld = lending?.Withheld ?? ByteSize.Zero,
            Limit = lending?.Withheld > ByteSize.Zero ? Words.Of(lending.Limit) : "",
        };
        if (vm.CurrentReport is not { } report)
        {
            return sample;
        }

        sample = sample with
        {
            MeasuredSeconds = seconds,
            Stalled = report.StallShare * seconds,
            WorstStall = report.StallShare,
            TrackingSeconds = report.Tracking ? seconds : 0,
        };
        return onlyObserves ? WithTrial(sample, vm) : WithComparison(sample, vm);
    }

    private static VmSample WithTrial(VmSample sample, VmSnapshot vm)
    {
        if (vm.StallAt(sample.Target) is not { } predicted)
        {
            return sample;
        }

        // A curve's error must not make a VM that is left alone look faster or slower.
        var ifBalanced = predicted * sample.Seconds;
        return sample with
        {
            TrialSeconds = sample.Seconds,
            TrialStalled = sample.Stalled,
            TrialStalledIfBalanced = sample.Target.CompareTo(sample.Size) switch
            {
                > 0 => Math.Min(ifBalanced, sample.Stalled),
                < 0 => Math.Max(ifBalanced, sample.Stalled),
                0 => sample.Stalled,
            },
        };
    }

    /// <summary>With no curve, all the stall of a lender counts as lost, and a borrower gains nothing.</summary>
    private static VmSample WithComparison(VmSample sample, VmSnapshot vm)
    {
        var atFairShare = (vm.StallAt(sample.FairShare) ?? 0) * sample.Seconds;
        var isRefilling = vm.Shortage?.Cause == ShortageCause.Loan && vm.Need <= sample.Size;
        return sample with
        {
            ComparedSeconds = sample.Seconds,
            Lost = vm.IsBelowFairShare || isRefilling ? Math.Max(0, sample.Stalled - atFairShare) : 0,
            Gained = vm.IsAboveFairShare ? Math.Max(0, atFairShare - sample.Stalled) : 0,
        };
    }
}
