using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>How a VM's predictions have fared. It outlives its phases of work.</summary>
/// <param name="Moves">How many moves were predicted to change its speed, or did.</param>
/// <param name="Error">The typical error in run time of the latest ones, as a share.</param>
/// <param name="CostFactor">What less memory has really cost it, over what its curves predicted.</param>
internal sealed record TrackRecord(int Moves, double Error, double CostFactor)
{
    public static TrackRecord None { get; } = new(0, 0, 1);
}

/// <summary>
/// Compares what the curve of one settled stay predicted for the next with the stall really seen there.
/// </summary>
internal sealed class Calibration
{
    /// <summary>The factor by which a predicted cost is doubted at least. It keeps noise from moving memory.</summary>
    public const double FirstSpread = 1.25;

    /// <summary>What the latest move counts for, against all earlier ones.</summary>
    private const double Weight = 0.3;

    /// <summary>
    /// A price that is off by more than this factor comes from a change of work, and teaches nothing.
    /// </summary>
    private const double MostError = 8;

    private (GuestFigures Figures, ByteSize Knee, double Stall)? _stay;

    public TrackRecord Record { get; set; } = TrackRecord.None;

    public double Spread => FirstSpread + Record.Error;

    /// <summary>For a guest whose balloon rests, and that is not filling free memory.</summary>
    public void NoteStay(GuestFigures figures, ByteSize knee, double stall)
    {
        if (_stay is ({ Curve: { } curve } before, var kneeBefore, var stallBefore)
            && before.Size.DistanceTo(figures.Size) > SizeArithmetic.Grain
            && !figures.IsCalmerPhase(knee, kneeBefore))
        {
            var predicted = (curve.SpeedAt(before.Holds) / curve.SpeedAt(figures.Holds)) - 1;
            Learn(predicted, seen: ((1 - stallBefore) / (1 - stall)) - 1);
        }

        _stay = (figures, knee, stall);
    }

    /// <summary>Both are the time that its work takes longer, as a share.</summary>
    private void Learn(double predicted, double seen)
    {
        if (Math.Abs(predicted) < GuestFigures.NegligibleSlowdown && Math.Abs(seen) < GuestFigures.NoticeableStall)
        {
            return;
        }

        var expected = predicted > 0 ? predicted * Record.CostFactor : predicted;
        var error = Math.Min(1, Math.Abs(((1 + expected) / (1 + seen)) - 1));
        var factor = seen / predicted;
        var teaches = predicted >= GuestFigures.NegligibleSlowdown && factor is > 1 / MostError and < MostError;

        // What it is first believed to be counts as one move.
        var weight = Math.Max(Weight, 1.0 / (Record.Moves + 2));
        Record = new TrackRecord(
            Record.Moves + 1,
            double.Lerp(Record.Error, error, Math.Max(Weight, 1.0 / (Record.Moves + 1))),
            teaches ? Record.CostFactor * Math.Pow(factor / Record.CostFactor, weight) : Record.CostFactor);
    }
}
