using Balancer.Core.Sizes;

namespace Balancer.Planning.Beliefs;

/// <summary>For each band of a VM's memory: when it was last needed, and how soon the need came back before.</summary>
internal sealed class ReturnMemory
{
    /// <summary>Equal parts of the VM, each about the smallest move that spreads headroom.</summary>
    private const int Bands = 32;

    /// <summary>
    /// A band that has never been wanted back counts as this many returns in the time that it has rested.
    /// </summary>
    private const double AssumedReturns = 0.25;

    /// <summary>What earlier rests count for after each new one.</summary>
    private const double Kept = 0.8;

    private readonly (TimeSpan? NeededAt, double Returns, double RestedSeconds)[] _bands =
        new (TimeSpan?, double, double)[Bands];

    private ByteSize _band;
    private int _needed;

    public void Observe(TimeSpan now, ByteSize need, ByteSize ceiling)
    {
        if (_band != ceiling / Bands)
        {
            (_band, _needed) = (ceiling / Bands, 0);
            Array.Clear(_bands);
        }

        var needed = (int)Math.Min(Bands, Math.Round(need / _band));
        for (var band = 0; band < needed; band++)
        {
            var (neededAt, returns, rested) = _bands[band];
            _bands[band] = band >= _needed && now - neededAt is { } rest
                ? (now, (returns * Kept) + 1, (rested * Kept) + rest.TotalSeconds)
                : (now, returns, rested);
        }

        _needed = needed;
    }

    /// <summary>This is the cost of a move: what is taken must be read back if it is wanted again.</summary>
    /// <param name="inUse">What was never kept cannot be lost.</param>
    public Refills Expect(TimeSpan now, ByteSize inUse, double secondsPerPage)
    {
        var top = 0;
        while (top < Bands && _band * top < inUse && _bands[top].NeededAt is not null)
        {
            top++;
        }

        var losses = new double[top + 1];
        for (var band = top - 1; band >= 0; band--)
        {
            var (neededAt, returns, rested) = _bands[band];
            var refill = (inUse - (_band * band)).AtMost(_band).Pages * secondsPerPage;

            // No work can come back more often than its refill allows.
            var seconds = rested + (now - neededAt!.Value).TotalSeconds + (inUse.Pages * secondsPerPage);
            losses[band] = losses[band + 1] + (refill * (returns + AssumedReturns) / seconds);
        }

        return new Refills((_band * top).AtMost(inUse), losses);
    }
}

/// <summary>The share of a VM's time that reading back would take, if memory that it has needed were taken.</summary>
/// <param name="UpTo">The most that it has needed and still holds.</param>
/// <param name="Losses">At even steps from nothing to that size.</param>
internal sealed record Refills(ByteSize UpTo, IReadOnlyList<double> Losses)
{
    public static Refills None { get; } = new(ByteSize.Zero, [0]);

    public double LossAt(ByteSize size)
    {
        if (size >= UpTo)
        {
            return 0;
        }

        var place = size / UpTo * (Losses.Count - 1);
        return double.Lerp(Losses[(int)place], Losses[Math.Min((int)place + 1, Losses.Count - 1)], place % 1);
    }
}
