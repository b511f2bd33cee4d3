using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard.Moves;

/// <summary>
/// Compares a donor's stall with what its curve predicted, once its balloon has come to rest. If the stall stays
/// higher, it claims the memory back piece by piece until the stall goes, and keeps it for a while.
/// </summary>
internal sealed class HarmWatch
{
    /// <summary>Stall beyond the prediction that counts as harm.</summary>
    private const double ExcessStall = 0.08;

    private const double UndoFactor = 1.25;

    /// <summary>A report covers the last second, which must not include the paging out.</summary>
    private static readonly TimeSpan SettlesWithin = TimeSpan.FromSeconds(1);

    /// <summary>Reclaim takes a few hot pages by mistake, and they are back within this.</summary>
    private static readonly TimeSpan HarmLasts = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan WatchedFor = TimeSpan.FromSeconds(15);

    private readonly Backoff _backoff = new(TimeSpan.FromSeconds(30), TimeSpan.FromMinutes(15));
    private ByteSize? _sizeBefore;
    private double _expectedStall;
    private TimeSpan? _shrunkAt;
    private TimeSpan _watchEndsAt;
    private TimeSpan? _hurtingSince;
    private ByteSize _kneeWhenHurt;

    /// <summary>The size that the VM should get back and keep. Zero if no shrink hurt it lately.</summary>
    public ByteSize Hold { get; private set; }

    /// <summary>Whether the last step has been seen through, so that another watched one may follow.</summary>
    public bool HasVerdict { get; private set; } = true;

    public bool IsBeingPagedOut(TimeSpan now) => now - _shrunkAt < SettlesWithin + HarmLasts;

    public void NoteShrink(TimeSpan now, GuestFigures figures, ByteSize from, ByteSize to)
    {
        if (_sizeBefore is null)
        {
            _sizeBefore = from;
            _expectedStall = figures.Stall;
        }

        var speedKept = figures.Curve is { } curve ? curve.SpeedAt(to) / curve.SpeedAt(from) : 1;
        _expectedStall = 1 - ((1 - _expectedStall) * speedKept);
        NoteShrinking(now);
    }

    /// <summary>The stall that follows is intended, so there is nothing to judge.</summary>
    public void NoteTrade(TimeSpan now)
    {
        _shrunkAt = now;
        _sizeBefore = null;
        HasVerdict = true;
    }

    /// <summary>The guest had no memory left at this size, whatever its figures said.</summary>
    public void NoteExhaustion(TimeSpan now, ByteSize size)
    {
        Hold = Hold.AtLeast(size * UndoFactor);
        _kneeWhenHurt = ByteSize.Zero;
        _backoff.Start(now);
    }

    public void Observe(TimeSpan now, BalloonPosition balloon, GuestFigures? figures, ByteSize knee)
    {
        if (_sizeBefore is { } sizeBefore && figures is not null)
        {
            Judge(now, balloon, figures, knee, sizeBefore);
        }

        if (figures?.IsCalmerPhase(knee, _kneeWhenHurt) is true || !_backoff.IsActive(now))
        {
            Hold = ByteSize.Zero;
        }
    }

    private void Judge(TimeSpan now, BalloonPosition balloon, GuestFigures figures, ByteSize knee, ByteSize sizeBefore)
    {
        if (balloon.IsShrinking)
        {
            NoteShrinking(now);
            return;
        }

        if (figures.At - _shrunkAt < SettlesWithin)
        {
            return;
        }

        var isHurting = !balloon.IsGrowing && figures.IsFull && figures.Stall > _expectedStall + ExcessStall;
        _hurtingSince = isHurting ? _hurtingSince ?? figures.At : null;
        if (figures.At - _hurtingSince >= HarmLasts && balloon.Actual < sizeBefore)
        {
            Hold = (balloon.Actual * UndoFactor).AtMost(sizeBefore);
            _kneeWhenHurt = knee.AtMost(balloon.Actual);
            _backoff.Start(now);
            _hurtingSince = null;
            _watchEndsAt = now + WatchedFor;
        }

        _sizeBefore = now < _watchEndsAt ? _sizeBefore : null;
        HasVerdict = _hurtingSince is null || _sizeBefore is null;
    }

    private void NoteShrinking(TimeSpan now)
    {
        _shrunkAt = now;
        _watchEndsAt = now + WatchedFor;
        _hurtingSince = null;
        HasVerdict = false;
    }
}
