using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// Meta's senpai: each guest's limit creeps down until it stalls, and jumps up when it does. Senpai has no rule for
/// limits that do not fit a pool, so there are two here.
/// </summary>
/// <param name="stallOf">The total that it watches.</param>
/// <param name="squeezes">
/// Whether all limits are scaled down to fit, so that a stalling guest takes from a calm one. Otherwise only the
/// growth is, and a guest gets no more than the others have let go of by themselves.
/// </param>
internal sealed class Senpai(
    ByteSize pool, IReadOnlyList<VmLimits> limits, Func<GuestInside, TimeSpan> stallOf, bool squeezes) : IBaseline
{
    private const double BackoffCoefficient = 20;
    private const double ProbeCoefficient = 10;
    private const double LargestProbe = 0.01;
    private const int TicksPerProbe = 6;

    private static readonly TimeSpan TargetStall = TimeSpan.FromMilliseconds(10);
    private static readonly ByteSize LeastLimit = MiB(100);

    private Watch[]? _watches;

    public TimeSpan Period => TimeSpan.FromSeconds(1);

    public bool LooksInside => true;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        if (_watches is null)
        {
            _watches = [.. guests.Select(Start)];
            return [.. _watches.Select(watch => (ByteSize?)watch.Limit)];
        }

        ByteSize[] wanted =
            [.. _watches.Select((watch, vm) => Within(vm, watch.Limit * watch.Tick(stallOf(guests[vm].Inside))))];
        var granted = Bisection.Fill(pool, guests.Count, (vm, level) =>
        {
            var (from, to) = (_watches[vm].Limit.AtMost(wanted[vm]).Bytes, wanted[vm].Bytes);
            var part = Math.Min(level, 1);
            return squeezes ? Math.Max(to * part, Within(vm, ByteSize.Zero).Bytes) : double.Lerp(from, to, part);
        });
        foreach (var (watch, limit) in _watches.Zip(granted))
        {
            watch.Limit = limit.GetValueOrDefault();
        }

        return granted;
    }

    private Watch Start(GuestReading guest, int vm) =>
        new(stallOf(guest.Inside)) { Limit = Within(vm, guest.Size - guest.Inside.Free) };

    private ByteSize Within(int vm, ByteSize size) =>
        size.AtLeast(LeastLimit).AtLeast(limits[vm].Min).AtMost(limits[vm].Max);

    private sealed class Watch(TimeSpan totalAtStart)
    {
        private TimeSpan _totalWhenAdjusted = totalAtStart;
        private int _ticks;

        public ByteSize Limit { get; set; }

        /// <returns>The factor by which the limit should change.</returns>
        public double Tick(TimeSpan total)
        {
            var pressure = (total - _totalWhenAdjusted) / TargetStall;
            if (pressure <= 1 && ++_ticks < TicksPerProbe)
            {
                return 1;
            }

            (_totalWhenAdjusted, _ticks) = (total, 0);
            return pressure > 1
                ? 1 + Math.Min(1, Math.Pow(pressure / BackoffCoefficient, 2))
                : 1 - (LargestProbe * Math.Min(1, Math.Pow(pressure * ProbeCoefficient, -2)));
        }
    }
}
