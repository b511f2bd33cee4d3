using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// Sizes each guest at a percentile of its peaks of use, in which old peaks count less, with a margin. Use is what was
/// touched in the last five minutes. Neither original has a pool, so all sizes are scaled alike to fill it.
/// </summary>
/// <param name="window">The time that one peak stands for.</param>
internal sealed class PeakSizer(
    ByteSize pool, IReadOnlyList<VmLimits> limits, TimeSpan window, TimeSpan halfLife, double percentile) : IBaseline
{
    private const double Margin = 1.15;

    /// <summary>Each bucket is this much larger than the one before, as in VPA's histogram.</summary>
    private const double BucketRatio = 1.05;
    private const int Buckets = 400;

    private static readonly TimeSpan UseWindow = TimeSpan.FromMinutes(5);

    private readonly double[][] _weights = [.. limits.Select(_ => new double[Buckets])];
    private readonly int[] _peaks = new int[limits.Count];
    private TimeSpan _windowStart;

    public TimeSpan Period => TimeSpan.FromMinutes(1);

    public bool LooksInside => false;

    /// <summary>After Rzadca and others, "Autopilot: workload autoscaling at Google", EuroSys 2020.</summary>
    public static PeakSizer Autopilot(ByteSize pool, IReadOnlyList<VmLimits> limits) =>
        new(pool, limits, TimeSpan.FromMinutes(5), TimeSpan.FromHours(48), 0.98);

    /// <summary>After the defaults of the recommender in Kubernetes' Vertical Pod Autoscaler.</summary>
    public static PeakSizer Vpa(ByteSize pool, IReadOnlyList<VmLimits> limits) =>
        new(pool, limits, TimeSpan.FromHours(24), TimeSpan.FromHours(24), 0.9);

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        if (now - _windowStart >= window)
        {
            EndWindow(now);
        }

        var wanted = new double[guests.Count];
        for (var vm = 0; vm < guests.Count; vm++)
        {
            var used = Math.Max(1, guests[vm].TouchedWithin(UseWindow).MiB);
            _peaks[vm] = Math.Clamp((int)Math.Ceiling(Math.Log(used, BucketRatio)), _peaks[vm], Buckets - 1);
            wanted[vm] = MiB(Math.Pow(BucketRatio, Percentile(vm)) * Margin).Bytes;
        }

        var scale = wanted.Max();
        return Bisection.Fill(pool, guests.Count, (vm, level) =>
            Math.Clamp(wanted[vm] * level / scale, limits[vm].Min.Bytes, limits[vm].Max.Bytes));
    }

    private void EndWindow(TimeSpan now)
    {
        var kept = Math.Pow(0.5, (now - _windowStart) / halfLife);
        for (var vm = 0; vm < _peaks.Length; vm++)
        {
            _weights[vm][_peaks[vm]]++;
            _weights[vm] = Array.ConvertAll(_weights[vm], weight => weight * kept);
            _peaks[vm] = 0;
        }

        _windowStart = now;
    }

    /// <summary>The peak of the unfinished window counts too.</summary>
    private int Percentile(int vm)
    {
        var left = (_weights[vm].Sum() + 1) * percentile;
        for (var bucket = 0; bucket < Buckets; bucket++)
        {
            left -= _weights[vm][bucket] + (bucket == _peaks[vm] ? 1 : 0);
            if (left <= 0)
            {
                return bucket;
            }
        }

        return Buckets - 1;
    }
}
