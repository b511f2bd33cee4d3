using Balancer.Adapter.Servers;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Adapter.Steering;

/// <summary>What a server holds and misses, in the terms of <see cref="IMemorySeverity.Ask"/>.</summary>
internal readonly record struct Demand(ByteSize Held, ByteSize Wanted, double SecondsSaved);

/// <summary>Chooses the limit of one run of a server, and sees that a lower one really frees memory.</summary>
internal sealed class Helm(IServer server, Knobs knobs, Func<ByteSize> readFree, Action<string> log)
{
    /// <summary>The most that one step takes until the server has shown that it frees what it drops.</summary>
    private const double TrialStep = 0.1;

    private const double ProvenStep = 0.4;

    /// <summary>The share of a drop by which its resident size must fall.</summary>
    private const double LeastRelease = 0.5;

    private const double LossMemorySeconds = 3;

    private static readonly TimeSpan ReleaseWait = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan RetryAfter = TimeSpan.FromHours(1);

    private ByteSize? _limit;
    private Shrink? _shrink;
    private (ByteSize Size, TimeSpan Until) _stop;
    private (TimeSpan Lost, TimeSpan At)? _counted;
    private double _lossRate;
    private bool _isProven;

    public bool IsShrinking => _shrink is not null;

    /// <param name="severity">Null while too little is known of it to act on.</param>
    public async Task<Demand> StepAsync(
        TimeSpan now, ServerReading reading, Leeway leeway, Severity? severity, CancellationToken cancellation)
    {
        CountLoss(now, reading.Lost);
        var used = reading.Used;
        var limit = reading.LimitName is { } name && reading.Settings[name] is > 0 and var set
            ? new ByteSize(set)
            : _limit ?? leeway.Most;
        var stopsAt = now < _stop.Until ? _stop.Size : ByteSize.Zero;

        // What it has dropped is on offer until the kernel has it. The host would remember a gap as a need.
        var held = (leeway with { Least = leeway.Least.AtLeast(stopsAt) }).HeldOf(used.AtLeast(_shrink?.Used ?? used));
        var wanted = leeway.WantedBy(used, limit);
        var demand = new Demand(held, wanted, wanted > ByteSize.Zero ? Math.Min(_lossRate, 1) : 0);
        if (_shrink is { } shrink)
        {
            limit = await FollowAsync(now, shrink, used, cancellation) ?? limit;
        }
        else if (severity is { } known)
        {
            // A limit above the largest comes down by watched steps too.
            var isOver = used - leeway.Most >= Leeway.LeastStep;
            var excess = Deficit(known, held).AtLeast(isOver ? used - leeway.Most : ByteSize.Zero);
            if (excess > ByteSize.Zero && held > ByteSize.Zero)
            {
                var step = excess.AtMost(held).AtMost(used * (_isProven ? ProvenStep : TrialStep));
                var lower = (leeway with { Most = used }).Releasing(step, used);
                _shrink = new Shrink(now, limit, used, lower, await server.ReadResidentAsync(cancellation));
                limit = lower;
            }
            else if (!isOver)
            {
                var room = new ByteSize(Math.Max(known.RoomBytes, 0));

                // Free memory costs nobody anything. The rest holds the guest's files.
                var affordable = _lossRate >= known.PricePerGiB * wanted.GiB ? room : room.AtMost(readFree());
                limit = leeway.NoLowerThan(stopsAt).Within(room, affordable, used, limit).AtMost(leeway.Most);
            }
        }
        else
        {
            return demand;
        }

        _limit = limit;
        await knobs.ApplyAsync(server.SettingsFor(limit, limit >= leeway.Most, reading), cancellation);
        return demand;
    }

    /// <summary>Applications share a shortage in proportion to what they hold.</summary>
    private static ByteSize Deficit(Severity severity, ByteSize held) =>
        new ByteSize(-severity.RoomBytes) * (held / held.AtLeast(new ByteSize(Math.Max(severity.HeldByAllBytes, 1))));

    private void CountLoss(TimeSpan now, TimeSpan lost)
    {
        if (_counted is var (before, at) && now > at)
        {
            var rate = Math.Max(0, (lost - before) / (now - at));
            _lossRate = double.Lerp(rate, _lossRate, Math.Exp(-(now - at).TotalSeconds / LossMemorySeconds));
        }

        _counted = (lost, now);
    }

    /// <returns>The limit to go back to, if the shrink has failed.</returns>
    private async Task<ByteSize?> FollowAsync(
        TimeSpan now, Shrink shrink, ByteSize used, CancellationToken cancellation)
    {
        var freed = shrink.Resident.Beyond(await server.ReadResidentAsync(cancellation));
        var hasFreed = freed >= (shrink.Used - shrink.To) * LeastRelease;
        var isOverdue = now - shrink.At >= ReleaseWait;
        if (hasFreed && (isOverdue || used <= shrink.To + Leeway.LeastStep))
        {
            (_shrink, _isProven) = (null, true);
            log($"Shrunk from {shrink.Used} to {shrink.To}, which freed {freed}.");
        }
        else if (isOverdue)
        {
            (_shrink, _isProven, _stop) = (null, false, (shrink.Used, now + RetryAfter));
            log($"Shrinking from {shrink.Used} to {shrink.To} freed only {freed}. It keeps its size for an hour.");
            return shrink.Limit;
        }

        return null;
    }

    /// <summary>A lower limit, and how things stood before it.</summary>
    private sealed record Shrink(TimeSpan At, ByteSize Limit, ByteSize Used, ByteSize To, ByteSize Resident);
}
