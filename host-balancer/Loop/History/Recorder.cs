using Balancer.Host.State;
using Balancer.Planning.Forecasts;

namespace Balancer.Host.Loop.History;

/// <summary>Samples the loop's rounds for all that looks back in time, at a slower pace and off the loop.</summary>
internal sealed class Recorder(Snapshots snapshots, NeedLog needs, TimeProvider time)
{
    public static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);

    public Snapshots Snapshots => snapshots;

    public SizeHistory Sizes { get; } = new();

    /// <summary>Null unless the service observes.</summary>
    public PagingTally? Paging { get; private set; }

    public double SpeedupWithoutLimit { get; private set; } = 1;

    public async Task RunAsync(CancellationToken cancellation)
    {
        using var ticker = new Ticker(Interval, time);
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            if (!snapshots.IsStalled)
            {
                Record(snapshots.Latest);
            }
        }
    }

    private void Record(PoolSnapshot pool)
    {
        var now = time.GetUtcNow();
        Sizes.Add(now, pool);
        Paging = pool.Settings.Observe ? (Paging ?? PagingTally.None).After(Interval, pool) : null;

        var isAnyShort = pool.Round.Stock.Holdings.Any(vm => vm.Figures is { IsStalling: true });
        SpeedupWithoutLimit = isAnyShort ? Gains.OfLiftingTheLimit(pool.Round) : 1;

        var known = pool.Round.Stock.Holdings.Select(vm => (vm.Name, Size: Need.Of(vm))).Where(vm => vm.Size.HasValue);
        needs.Add(now, Interval, known.Select(vm => (vm.Name, vm.Size!.Value)));
        needs.ForgetUnfinished(pool.Vms.Select(vm => vm.Name));
    }
}
