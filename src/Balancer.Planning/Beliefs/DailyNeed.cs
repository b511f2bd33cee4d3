using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// The peak of a VM's need in each quarter of an hour of the last two days. What it needed at the same time on both is
/// expected again, so one day without the job ends the forecast.
/// </summary>
internal sealed class DailyNeed
{
    /// <summary>Quarters of an hour, which is about how punctual a scheduled job is.</summary>
    private const int SlotsInADay = 96;
    private const int Slots = (2 * SlotsInADay) + 2;

    private readonly ByteSize[] _peaks = new ByteSize[Slots];
    private long _slot;

    public DailyPeaks Peaks => new(_slot, [.. _peaks]);

    public void Restore(DailyPeaks saved)
    {
        if (saved.Sizes.Count == Slots && saved.Slot >= 0)
        {
            _slot = saved.Slot;
            saved.Sizes.ToArray().CopyTo(_peaks, 0);
        }
    }

    /// <param name="days">The wall clock, in days.</param>
    public void Observe(double days, ByteSize need)
    {
        var slot = SlotOf(days);

        // What was not seen is not expected, and neither is anything after the clock was set back.
        for (var passed = 1L; passed <= (slot < _slot ? Slots : Math.Min(Slots, slot - _slot)); passed++)
        {
            _peaks[(_slot + passed) % Slots] = ByteSize.Zero;
        }

        _slot = slot;
        _peaks[slot % Slots] = _peaks[slot % Slots].AtLeast(need);
    }

    /// <summary>The need of a job that is due and has not begun. Zero if there is none.</summary>
    /// <param name="days">When memory that is asked for now would have arrived.</param>
    public ByteSize Expected(double days)
    {
        var (due, before) = (ByteSize.Zero, Forecast(_slot - 1));
        for (var slot = _slot; slot <= Math.Min(SlotOf(days), _slot + SlotsInADay - 1); slot++)
        {
            due = due.AtLeast(Forecast(slot));
        }

        var begun = before.AtLeast(_peaks[_slot % Slots]);
        return begun < due * GuestFigures.NewPhaseKneeShare ? due : ByteSize.Zero;
    }

    private static long SlotOf(double days) => (long)(Math.Max(0, days) * SlotsInADay);

    private ByteSize Forecast(long slot) => slot < 2 * SlotsInADay
        ? ByteSize.Zero
        : _peaks[(slot - SlotsInADay) % Slots].AtMost(_peaks[(slot - (2 * SlotsInADay)) % Slots]);
}

/// <param name="Slot">The number of the latest quarter of an hour.</param>
internal sealed record DailyPeaks(long Slot, IReadOnlyList<ByteSize> Sizes);
