using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// After VMware ESX (Waldspurger, OSDI 2002): shares, with a tax on memory that sampling finds idle. The pool is
/// the 94% of the host that it aims to fill. The gains of the averages are not public.
/// </summary>
internal sealed class EsxLike(ByteSize pool, IReadOnlyList<VmLimits> limits, Random random) : IBaseline
{
    private const int PagesSampled = 100;
    private const double IdleCost = 4;
    private const double FastGain = 0.5;
    private const double SlowGain = 0.1;

    private static readonly TimeSpan SamplePeriod = TimeSpan.FromSeconds(30);

    private readonly (double Fast, double Slow)?[] _averages = new (double, double)?[limits.Count];
    private TimeSpan? _sampleStart;

    public TimeSpan Period => SamplePeriod / 2;

    public bool LooksInside => false;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        _sampleStart ??= now;
        var age = now - _sampleStart.Value;
        if (age == TimeSpan.Zero)
        {
            return new ByteSize?[guests.Count];
        }

        var sampleEnds = age > SamplePeriod - (Period / 2);
        _sampleStart = sampleEnds ? now : _sampleStart;
        double[] active = [.. guests.Select((guest, vm) => guest.Size.Bytes * ActiveShare(vm, guest, age, sampleEnds))];
        return Bisection.Fill(pool, guests.Count, (vm, level) =>
        {
            var credit = level * limits[vm].Shares;
            var bytes = credit <= active[vm] ? credit : active[vm] + ((credit - active[vm]) / IdleCost);
            return Math.Clamp(bytes, limits[vm].Min.Bytes, limits[vm].Max.Bytes);
        });
    }

    /// <summary>The largest of the averages, so that the estimate rises fast and falls slowly.</summary>
    private double ActiveShare(int vm, GuestReading guest, TimeSpan age, bool sampleEnds)
    {
        var touched = guest.TouchedWithin(age) / guest.Size;
        var sample = (double)Enumerable.Range(0, PagesSampled).Count(_ => random.NextDouble() < touched) / PagesSampled;
        var (fast, slow) = _averages[vm] ?? (sample, sample);
        var latest = double.Lerp(fast, sample, FastGain);
        if (sampleEnds)
        {
            (fast, slow) = (latest, double.Lerp(slow, sample, SlowGain));
            _averages[vm] = (fast, slow);
        }

        return Math.Max(latest, Math.Max(fast, slow));
    }
}
