using Balancer.Core.Sizes;

namespace Balancer.Host.Recording;

/// <summary>One VM over a stretch of time. Sizes are means, and times are in seconds.</summary>
internal sealed record VmSample
{
    /// <summary>For how long it ran.</summary>
    public required double Seconds { get; init; }

    public required ByteSize Size { get; init; }

    public required ByteSize Full { get; init; }

    public ByteSize FairShare { get; init; }

    /// <summary>While the service observes, the size that it would have been given.</summary>
    public ByteSize Target { get; init; }

    /// <summary>For how long its need was known. The two figures of need say nothing if this is zero.</summary>
    public double NeedSeconds { get; init; }

    public ByteSize Need { get; init; }

    public ByteSize PeakNeed { get; init; }

    /// <summary>For how long its agent measured its stall.</summary>
    public double MeasuredSeconds { get; init; }

    /// <summary>How much of that time it lost to paging.</summary>
    public double Stalled { get; init; }

    /// <summary>The highest share of one second that was measured.</summary>
    public double WorstStall { get; init; }

    /// <summary>For how long its stall was compared with that at its fair share, which takes balancing.</summary>
    public double ComparedSeconds { get; init; }

    /// <summary>By how much it stalled more than it would have at its fair share.</summary>
    public double Lost { get; init; }

    /// <summary>By how much it stalled less.</summary>
    public double Gained { get; init; }

    /// <summary>For how long it had a curve while the service only observed.</summary>
    public double TrialSeconds { get; init; }

    public double TrialStalled { get; init; }

    /// <summary>What its curve predicts of that at the planned size.</summary>
    public double TrialStalledIfBalanced { get; init; }

    public double TrackingSeconds { get; init; }

    /// <summary>The most telling one, as the API spells it.</summary>
    public string State { get; init; } = "";

    /// <summary>Idle memory that it could not lend.</summary>
    public ByteSize Withheld { get; init; }

    /// <summary>What kept it from lending most, as the API spells it. Empty if nothing did.</summary>
    public string Limit { get; init; } = "";

    public double? Stall => MeasuredSeconds > 0 ? Math.Min(Stalled / MeasuredSeconds, 1) : null;

    private int Gravity => State switch
    {
        "steady" => 0,
        "growing" or "shrinking" => 1,
        _ => 2,
    };

    public VmSample Plus(VmSample later) => new()
    {
        Seconds = Seconds + later.Seconds,
        Size = Mean(Size, Seconds, later.Size, later.Seconds),
        Full = Mean(Full, Seconds, later.Full, later.Seconds),
        FairShare = Mean(FairShare, Seconds, later.FairShare, later.Seconds),
        Target = Mean(Target, Seconds, later.Target, later.Seconds),
        NeedSeconds = NeedSeconds + later.NeedSeconds,
        Need = Mean(Need, NeedSeconds, later.Need, later.NeedSeconds),
        PeakNeed = PeakNeed.AtLeast(later.PeakNeed),
        MeasuredSeconds = MeasuredSeconds + later.MeasuredSeconds,
        Stalled = Stalled + later.Stalled,
        WorstStall = Math.Max(WorstStall, later.WorstStall),
        ComparedSeconds = ComparedSeconds + later.ComparedSeconds,
        Lost = Lost + later.Lost,
        Gained = Gained + later.Gained,
        TrialSeconds = TrialSeconds + later.TrialSeconds,
        TrialStalled = TrialStalled + later.TrialStalled,
        TrialStalledIfBalanced = TrialStalledIfBalanced + later.TrialStalledIfBalanced,
        TrackingSeconds = TrackingSeconds + later.TrackingSeconds,
        State = later.Gravity >= Gravity ? later.State : State,
        Withheld = Mean(Withheld, Seconds, later.Withheld, later.Seconds),
        Limit = Limit == "" || later.Withheld > Withheld ? later.Limit : Limit,
    };

    public static ByteSize Mean(ByteSize first, double firstSeconds, ByteSize second, double secondSeconds) =>
        secondSeconds > 0 ? first + ((second - first) * (secondSeconds / (firstSeconds + secondSeconds))) : first;
}
