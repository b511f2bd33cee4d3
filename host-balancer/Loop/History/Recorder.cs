using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Balancer.Planning.Forecasts;

namespace Balancer.Host.Loop.History;

/// <summary>Samples the loop's rounds for all that looks back in time, at a slower pace and off the loop.</summary>
internal sealed class Recorder(Snapshots snapshots, Record record, NeedLog needs, TimeProvider time)
{
    /// <summary>An agent's report tells of one second.</summary>
    public static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    /// <summary>It takes two more plans.</summary>
    private static readonly TimeSpan ForecastInterval = TimeSpan.FromSeconds(2);

    private TimeSpan _sinceForecast;

    public Snapshots Snapshots => snapshots;

    public Record Record => record;

    /// <summary>Null unless the service observes.</summary>
    public Trial? Trial { get; private set; }

    public double SpeedupWithoutLimit { get; private set; } = 1;

    public async Task RunAsync(CancellationToken cancellation)
    {
        using var ticker = new Ticker(Interval, time);
        var last = time.GetTimestamp();
        Trial = snapshots.Latest.Settings.Observe ? await record.QueryAsync(RecordedTrial, cancellation) : null;
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            var (elapsed, now) = (time.GetElapsedTime(last), time.GetTimestamp());
            last = now;

            // One round cannot stand for a time in which the service was held up.
            if (!snapshots.IsStalled && elapsed <= Snapshots.StallLimit)
            {
                Sample(snapshots.Latest, elapsed);
                Forecast(snapshots.Latest, elapsed);
            }
        }
    }

    private Trial? RecordedTrial()
    {
        try
        {
            return record.TrialStart is { } since ? Trial.None.After(record.Sum(new(since, time.GetUtcNow()))) : null;
        }
        catch (StateException)
        {
            // A report will say what is wrong with the file.
            return null;
        }
    }

    private void Sample(PoolSnapshot pool, TimeSpan elapsed)
    {
        var (now, seconds, observes) = (time.GetUtcNow(), elapsed.TotalSeconds, pool.Settings.Observe);
        Dictionary<int, VmSample> samples = [];
        foreach (var vm in pool.Vms)
        {
            if (Sampler.Of(vm, seconds, observes) is not { } sample)
            {
                continue;
            }

            var key = record.Enter(vm.Name, vm.Facts.Id, vm.Facts.Settings.Group, now);
            samples[key] = sample;
            if (vm.Shortage is { } shortage)
            {
                record.Add(key, shortage);
            }
        }

        var frame = new Frame(now, elapsed)
        {
            Seconds = seconds,
            ObservingSeconds = observes ? seconds : 0,
            Pool = pool.Settings.Size,
            Reserved = pool.Settings.Reservations.Where(request => request.WasGranted).Total(request => request.Size),
            Vms = samples,
        };
        record.Add(frame);
        Trial = observes ? (Trial ?? Trial.None).After(frame) : null;

        var known = pool.Vms.Select(vm => (vm.Facts.Key, Size: Need.Of(vm.Decision, vm.Figures)))
            .Where(vm => vm.Size.HasValue);
        needs.Add(now, elapsed, known.Select(vm => (vm.Key, vm.Size!.Value)));
        needs.ForgetUnfinished(pool.Vms.Select(vm => vm.Facts.Key));
    }

    private void Forecast(PoolSnapshot pool, TimeSpan elapsed)
    {
        _sinceForecast += elapsed;
        if (_sinceForecast >= ForecastInterval)
        {
            var isAnyShort = pool.Round.Stock.Holdings.Any(vm => vm.Figures is { IsStalling: true });
            (SpeedupWithoutLimit, _sinceForecast) = (isAnyShort ? Gains.OfLiftingTheLimit(pool.Round) : 1, default);
        }
    }
}
