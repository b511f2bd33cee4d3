using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>One VM's account: what it has, what it was told, and what it may yet come to hold.</summary>
internal sealed class BalloonLedger(Timed<ByteSize> found)
{
    /// <summary>Some devices move in blocks of this size, so a balloon this near its target has arrived.</summary>
    public static readonly ByteSize Tolerance = ByteSize.FromMiB(2);

    /// <summary>A sound hypervisor answers within milliseconds.</summary>
    private static readonly TimeSpan ResendAfter = TimeSpan.FromSeconds(1);

    /// <summary>A hypervisor that only takes advice turns it into settings anew as the guest changes.</summary>
    private static readonly TimeSpan RemindAfter = TimeSpan.FromSeconds(5);

    /// <summary>Three sends with no answer make it unreachable.</summary>
    private static readonly TimeSpan AnswerExpectedWithin = TimeSpan.FromSeconds(3);

    /// <summary>Twice the time between readings on the largest host.</summary>
    private static readonly TimeSpan ReadingFreshFor = TimeSpan.FromSeconds(5);

    private ByteSize _highestEarlierTarget;
    private ByteSize? _abandonedTarget;
    private TimeSpan _setAt;
    private TimeSpan? _sentAt;
    private TimeSpan? _awaitedSince;
    private TimeSpan? _lastAnswerAt;

    public ByteSize Actual { get; private set; } = found.Value;

    public TimeSpan ReadAt { get; private set; } = found.At;

    /// <summary>Where it is headed.</summary>
    public ByteSize Target { get; private set; } = found.Value;

    /// <summary>What the hypervisor is told: the target, or in a long shrink a size on the way to it.</summary>
    public ByteSize Waypoint { get; private set; } = found.Value;

    /// <summary>Since when the waypoint is known to be in force. Null while it is on its way.</summary>
    public TimeSpan? InForceSince { get; private set; } = found.At;

    /// <summary>Whether its size was read with the waypoint in force, which rules out every earlier one.</summary>
    public bool IsConfirmed => ReadAt >= InForceSince;

    /// <summary>What it has or was granted, whichever is more.</summary>
    public ByteSize Size => ByteSize.Max(Actual, Waypoint);

    /// <summary>What counts against the pool. An earlier target counts until a reading rules it out.</summary>
    public ByteSize Held => Size.AtLeast(_highestEarlierTarget).AtLeast(_abandonedTarget ?? ByteSize.Zero);

    public bool IsShrinking => Actual > Target + Tolerance;

    public bool IsGrowing => Target > Actual + Tolerance;

    /// <summary>Whether the last reading shows it on its way down to a waypoint that it is known to have.</summary>
    public bool IsInflating => IsConfirmed && Actual > Waypoint + Tolerance;

    public BalloonPosition Position => new(Actual, Target, Size, IsShrinking, IsGrowing);

    public bool IsReachable(TimeSpan now) =>
        now - ReadAt <= ReadingFreshFor && !(now - _awaitedSince > AnswerExpectedWithin);

    public void Observe(Timed<ByteSize>? actual, Timed<ByteSize>? acknowledged)
    {
        if (actual is { } reading && reading.At >= ReadAt)
        {
            (Actual, ReadAt) = (reading.Value, reading.At);
        }

        if (acknowledged is { } answer && InForceSince is null)
        {
            InForceSince = answer.Value == Waypoint && answer.At >= _setAt ? answer.At : null;

            // While targets follow each other closely, an answer to any of them shows that the hypervisor is alive.
            var isAlive = InForceSince is not null || answer.At != _lastAnswerAt;
            _awaitedSince = isAlive ? null : _awaitedSince;
            _lastAnswerAt = answer.At;
        }

        if (IsConfirmed)
        {
            _highestEarlierTarget = ByteSize.Zero;
        }
    }

    public void Set(TimeSpan now, ByteSize target, BalloonSpeed speed)
    {
        Target = target;
        Tell(now, NextWaypoint(speed));
    }

    /// <summary>Keeps the waypoint far enough ahead for the balloon not to stop, and no further.</summary>
    /// <param name="mayGoOn">If not, the waypoint is only ever taken back.</param>
    public void Advance(TimeSpan now, BalloonSpeed speed, bool mayGoOn)
    {
        var (ahead, next) = (Actual.Beyond(Waypoint), NextWaypoint(speed));
        var isTooNear = next < Waypoint && ahead < speed.LeastLead && IsConfirmed && mayGoOn;
        if (isTooNear || (next > Waypoint && ahead > speed.MostLead))
        {
            Tell(now, next);
        }
    }

    /// <summary>An answer cannot have come while the service was not running.</summary>
    public void ExcuseSilence() => _awaitedSince = null;

    /// <summary>While something else steers the balloon, our last target counts: a repeat of it may yet land.</summary>
    public void NoteContest(bool isContested) =>
        _abandonedTarget = isContested ? _abandonedTarget ?? Waypoint.AtLeast(_highestEarlierTarget) : null;

    /// <summary>Takes the balloon's position as the target and sends nothing, for a VM that is left alone.</summary>
    public void Follow()
    {
        Target = Waypoint = Actual;
        InForceSince ??= ReadAt;
        _awaitedSince = null;
    }

    /// <summary>The target that is in force, if it was last sent long enough ago.</summary>
    public ByteSize? TakeReminder(TimeSpan now)
    {
        if (!(now - _sentAt >= RemindAfter))
        {
            return null;
        }

        _sentAt = now;
        return Waypoint;
    }

    /// <summary>The target, if it is new or has waited long enough for an answer to be sent again.</summary>
    public ByteSize? TakeSend(TimeSpan now)
    {
        if (InForceSince is not null || now - _sentAt < ResendAfter)
        {
            return null;
        }

        _sentAt = now;
        _awaitedSince ??= now;
        return Waypoint;
    }

    private ByteSize NextWaypoint(BalloonSpeed speed) => Target.AtLeast(Actual.Beyond(speed.Lead).RoundedDown());

    private void Tell(TimeSpan now, ByteSize waypoint)
    {
        _highestEarlierTarget = _highestEarlierTarget.AtLeast(Waypoint);
        Waypoint = waypoint;
        InForceSince = null;
        _setAt = now;
        _sentAt = null;
    }
}
