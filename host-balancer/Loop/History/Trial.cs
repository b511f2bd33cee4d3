using System.Collections.Immutable;
using Balancer.Host.Recording;

namespace Balancer.Host.Loop.History;

/// <summary>What the VMs lost to paging since the service began to observe, and would have lost at its sizes.</summary>
/// <param name="Unmeasured">The keys of the VMs that have had no curve in all that time.</param>
internal sealed record Trial(
    double Seconds, double Stalled, double StalledIfBalanced, ImmutableHashSet<int> Measured, int[] Unmeasured)
{
    public static readonly Trial None = new(0, 0, 0, [], []);

    public Trial After(Frame frame)
    {
        var measured = Measured.Union(frame.Vms.Where(vm => vm.Value.TrialSeconds > 0).Select(vm => vm.Key));
        return new Trial(
            Seconds + frame.ObservingSeconds,
            Stalled + frame.Vms.Values.Sum(vm => vm.TrialStalled),
            StalledIfBalanced + frame.Vms.Values.Sum(vm => vm.TrialStalledIfBalanced),
            measured,
            [.. frame.Vms.Keys.Except(measured)]);
    }
}
