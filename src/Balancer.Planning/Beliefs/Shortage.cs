using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// One spell of stall. The curve above a starved guest's size appears only as fast as its disk reads, and never with
/// no agent. So stall that no curve accounts for is put to a trial: it may be cured beyond the sizes explored so far.
/// </summary>
internal sealed class Shortage(GuestFigures first)
{
    /// <summary>
    /// The chance that memory cures reads which only the outside shows, and again if they run through whole files. An
    /// agent counts only pages that were evicted.
    /// </summary>
    private const double Curable = 0.5;

    /// <summary>
    /// A guest that stalls a tenth of the time is taken to lack 40%, and at most twice what it holds.
    /// </summary>
    private const double LackPerStall = 4;
    private const double MostLack = 2;

    /// <summary>Memory is of use only once it is filled, so a trial stays this many seconds of reading ahead.</summary>
    private const double SecondsAhead = 8;

    private (double Stall, ByteSize Holds) _worst;

    /// <summary>What growth has been seen to add to the logarithm of its speed. Zero unless that was plain.</summary>
    private double _gainPerMiB;

    public TimeSpan Since { get; } = first.At;

    /// <summary>The size up to which more memory is known not to end it.</summary>
    public ByteSize Explored { get; private set; } = first.Holds;

    /// <summary>The size that it asks for on trial.</summary>
    public ByteSize Reach { get; private set; }

    /// <summary>The size that its stall suggests, for memory that nobody else wants.</summary>
    public ByteSize Appetite { get; private set; }

    /// <summary>Whether it is known what less memory would do: by a curve, or as it runs through whole files.</summary>
    public bool IsMeasured { get; private set; }

    /// <param name="stall">Its mean of the last seconds.</param>
    public void Observe(GuestFigures figures, GuestFigures last, double stall)
    {
        if (!figures.FromAgent)
        {
            Reconsider(figures, stall);
        }

        var seconds = (figures.At - last.At).TotalSeconds;
        var filled = figures.InUse.Beyond(last.InUse);
        var reading = figures.ReadPerSecond.AtLeast(ByteSize.FromPages(figures.Stall / figures.SecondsPerPage));
        IsMeasured = figures.FromAgent ? figures.MeasuredAt > Since : figures.Disk is { IsSequential: true };

        // An agent remembers what is evicted, so each byte read shows it one more. Outside, only memory can show that.
        var shows = filled < reading * seconds / 2 && (figures.FromAgent ? IsMeasured : !figures.IsFull);
        Explored = (Explored + (shows ? reading * seconds : ByteSize.Zero)).AtLeast(figures.Holds);
        Explored = Explored.AtMost(SizeArithmetic.LargestPlausible);
        var ahead = reading.AtLeast(seconds > 0 ? filled / seconds : ByteSize.Zero) * SecondsAhead;
        Reach = figures.Holds + ahead.AtMost(Lack(figures));
        Appetite = Appetite.AtLeast(figures.IsFull ? figures.Size + Lack(figures) : figures.Size);
    }

    /// <param name="unexplained">The share of its time that is lost, and that no curve accounts for.</param>
    public (Slope Hope, Slope Fear) Odds(GuestFigures figures, double unexplained)
    {
        var lack = Lack(figures).AtLeast(SizeArithmetic.Grain);
        var isSequential = figures.Disk is { IsSequential: true };
        var curable = (figures.FromAgent ? 1 : Curable) * (isSequential ? Curable : 1);

        // Plans add up logarithms of speeds, in which a small chance of ending a heavy stall is worth much.
        var saved = 1 - Math.Pow(1 - unexplained, curable * (Reach.Beyond(Explored) / lack));
        var seen = Math.Min(unexplained, 1 - Math.Exp(-_gainPerMiB * Reach.Beyond(Explored).MiB));
        var hope = Reach > Explored ? new Slope(Explored, Reach, Math.Max(saved, seen)) : default;
        var added = unexplained * curable * (figures.Holds / lack);
        var fear = IsMeasured ? default : new Slope(ByteSize.Zero, figures.Holds, added);
        return (hope, fear);
    }

    /// <summary>
    /// With no curve, a size is ruled out only if growing to it did not help, and only for a stall no worse than then.
    /// </summary>
    private void Reconsider(GuestFigures figures, double stall)
    {
        var speedup = (1 - stall) / (1 - _worst.Stall);
        var (isWorse, isFurther) = (speedup < 1 / Calibration.FirstSpread, figures.Holds > Explored);
        if (isFurther && speedup > Calibration.FirstSpread && figures.Holds > _worst.Holds + SizeArithmetic.Grain)
        {
            _gainPerMiB = Math.Log(speedup) / (figures.Holds - _worst.Holds).MiB;
        }

        _worst = (isWorse || isFurther) && stall > _worst.Stall ? (stall, figures.Holds) : _worst;
        Explored = figures.IsFull && (isWorse || _gainPerMiB > 0) ? figures.Holds : Explored;
    }

    private static ByteSize Lack(GuestFigures figures) =>
        figures.Holds * Math.Min(MostLack, figures.Stall * LackPerStall);
}
