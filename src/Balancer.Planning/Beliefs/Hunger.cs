using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// Reads a guest's stall. The curve above a newly starved guest's size appears only as fast as its disk can fill
/// the ghost stack, so stall is taken on trust at first, until the curve either bears it out or stays flat.
/// </summary>
internal sealed class Hunger
{
    /// <summary>A guest that stalls a tenth of the time asks for 40% more.</summary>
    private const double GrowthPerStall = 4;

    /// <summary>It asks for at most three times its size, and asks again if it fills that.</summary>
    private const double MostGrowth = 2;

    /// <summary>The speed-up with all the memory it may have that shows a curve not to be flat.</summary>
    private const double ConvincingSpeedup = 1.05;

    private const double SlightStall = 0.2;
    private const double SevereStall = 0.5;

    private static readonly TimeSpan EndsAfterCalm = TimeSpan.FromSeconds(3);

    /// <summary>How long a guest may thrash at one size with a flat curve before its stall stops counting.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(12);

    private static readonly TimeSpan TrustReturnsAfterCalm = TimeSpan.FromSeconds(30);

    /// <summary>A guest that has put none of its free memory to use for this long is not reading pages back.</summary>
    private static readonly TimeSpan WarmUpEndsAfter = TimeSpan.FromSeconds(10);

    private GuestFigures? _previous;
    private TimeSpan? _stalledAt;
    private TimeSpan? _filledAt;
    private TimeSpan _unexplainedFor;

    /// <summary>When the present shortage began, or null if there is none.</summary>
    public TimeSpan? Since { get; private set; }

    /// <summary>
    /// The size that its stall asks for, out of memory that no curve claims. Zero without a shortage.
    /// </summary>
    public ByteSize Appetite { get; private set; }

    /// <summary>The highest stall of the present shortage, while it had no free memory.</summary>
    public double WorstStall { get; private set; }

    /// <summary>In a shortage, and with no free memory.</summary>
    public bool IsPressed { get; private set; }

    /// <summary>Stalling while it reads pages back into free memory.</summary>
    public bool IsWarmingUp { get; private set; }

    /// <summary>Whether a curve from this shortage shows that memory would help, or what less would cost.</summary>
    public bool IsMeasured { get; private set; }

    /// <summary>Whether that curve is sure or accounts for most of the stall. A first one often shows a part.</summary>
    public bool IsExplained { get; private set; }

    public bool IsSlight => Since is not null && WorstStall < SlightStall;

    public bool IsSevere => WorstStall >= SevereStall;

    private bool IsFutile => _unexplainedFor >= Patience;

    /// <param name="isBeingPagedOut">A donor stalls for a while, which is for the harm watch to judge.</param>
    public void Observe(GuestFigures? figures, ByteSize max, bool isBeingPagedOut)
    {
        if (figures is null)
        {
            End();
        }
        else if (figures.At != _previous?.At)
        {
            Read(figures, _previous ?? figures, max, isBeingPagedOut);
        }

        _previous = figures;
    }

    private void Read(GuestFigures figures, GuestFigures previous, ByteSize max, bool isBeingPagedOut)
    {
        var stallBegins = figures.IsStalling && !(figures.At - _stalledAt < EndsAfterCalm);
        _filledAt = stallBegins || figures.InUse > previous.InUse + SizeArithmetic.Grain ? figures.At : _filledAt;
        _stalledAt = figures.IsStalling ? figures.At : _stalledAt;
        var calmFor = figures.At - _stalledAt ?? TimeSpan.MaxValue;
        var isThrashing = figures.IsStalling && figures.IsFull && !isBeingPagedOut;
        var speedup = figures.Curve?.SpeedupAt(max) ?? 1;
        var showsGain = speedup >= ConvincingSpeedup;

        // A guest that is being given memory evicts nothing, so its curve cannot show anything yet.
        var isGrowing = figures.Size > previous.Size;
        if (showsGain || calmFor >= TrustReturnsAfterCalm)
        {
            _unexplainedFor = TimeSpan.Zero;
        }
        else if (isThrashing && !isGrowing && figures.MeasuredAt >= Since && figures.Curve is not null)
        {
            _unexplainedFor += figures.At - previous.At;
        }

        var isFilling = figures.At - _filledAt < WarmUpEndsAfter;
        if (IsFutile || calmFor >= EndsAfterCalm || !(figures.IsFull || isFilling || isGrowing))
        {
            End();
            return;
        }

        if (isThrashing)
        {
            Since ??= figures.At;
            WorstStall = Math.Max(WorstStall, figures.Stall);
            Appetite = Appetite.AtLeast(figures.Size * (1 + Math.Min(MostGrowth, figures.Stall * GrowthPerStall)));
        }

        IsPressed = Since is not null && figures.IsFull;
        IsWarmingUp = !figures.IsFull && (Since is not null || !isBeingPagedOut);
        IsMeasured = figures.MeasuredAt >= Since && (showsGain || figures.IsConfident);
        IsExplained = IsMeasured && (figures.IsConfident || 1 - (1 / speedup) >= WorstStall / 2);
    }

    private void End()
    {
        Since = null;
        WorstStall = 0;
        Appetite = ByteSize.Zero;
        IsPressed = IsWarmingUp = IsMeasured = IsExplained = false;
    }
}
