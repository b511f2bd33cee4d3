using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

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

    /// <summary>
    /// After a rest of this many seconds all may go, however slow its disk, so that an idle VM soon lends.
    /// </summary>
    private const double LongestPause = 90;

    private readonly (TimeSpan? NeededAt, double Returns, double RestedSeconds)[] _bands =
        new (TimeSpan?, double, double)[Bands];

    private readonly double[] _working = new double[Bands];
    private ByteSize _band;
    private int _needed;

    /// <param name="working">The share of the time in which it works and does not stall.</param>
    public void Observe(TimeSpan now, ByteSize need, ByteSize ceiling, double working)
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
            _working[band] = Math.Max(working, band < _needed ? _working[band] : 0);
        }

        _needed = needed;
    }

    /// <summary>
    /// What it keeps in case its rest is only a pause. Memory that it has just needed goes no faster than it could be
    /// read back, so a wrong guess costs it no more than the rest has lasted. It keeps its whole margin too, since no
    /// stall would tell of a shrink that went too far.
    /// </summary>
    public ByteSize KeptInAPause(GuestFigures figures)
    {
        var kept = ByteSize.Zero;
        for (var band = 0; band < Bands && figures.At - _bands[band].NeededAt is { } rest; band++)
        {
            var top = figures.WithMargin(_band * (band + 1));
            var byTime = top * Math.Min(1, Math.Pow(rest.TotalSeconds / LongestPause, 3));
            var byDisk = ByteSize.FromPages(Math.Min(top.Pages, rest.TotalSeconds / figures.SecondsPerPage));

            // A guest that works on as before has not paused. It needs less, or was misjudged.
            kept = figures.Working < _working[band] / 2 ? kept.AtLeast(top - byTime.AtLeast(byDisk)) : kept;
        }

        return kept.AtMost(figures.Holds);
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
