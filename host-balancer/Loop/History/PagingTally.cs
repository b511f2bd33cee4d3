using Balancer.Planning.Figures;

namespace Balancer.Host.Loop.History;

/// <summary>The time that VMs lost to paging while the service observed, and would have lost at its sizes.</summary>
internal sealed record PagingTally(TimeSpan Observed, TimeSpan Lost, TimeSpan LostIfBalanced)
{
    public static readonly PagingTally None = new(default, default, default);

    public PagingTally After(TimeSpan elapsed, PoolSnapshot pool)
    {
        var (lost, ifBalanced) = (Lost, LostIfBalanced);
        foreach (var vm in pool.Vms)
        {
            if (vm is { Actual: { } actual, Decision.Target: { } planned, CurrentReport: { } report }
                && SpeedCurve.From(report) is { } curve)
            {
                lost += elapsed * (1 - curve.SpeedAt(actual));
                ifBalanced += elapsed * (1 - curve.SpeedAt(planned));
            }
        }

        return new PagingTally(Observed + elapsed, lost, ifBalanced);
    }
}
