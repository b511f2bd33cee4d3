using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>Notices a balloon that does not follow its target. It judges by readings, never by their absence.</summary>
internal sealed class ProgressWatch
{
    /// <summary>A donor that only trickles is planned around, so that others are asked in its place.</summary>
    private const double LeastShrinkShare = 0.01;

    /// <summary>A balloon that has got this much further than where it once stopped has no limit there.</summary>
    private const double PassedShare = 0.1;

    /// <summary>Caps the least share, because a balloon's speed does not grow with its VM.</summary>
    private static readonly ByteSize AmpleShrink = ByteSize.FromMiB(32);

    /// <summary>A guest that is writing to swap can pause for several seconds.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(8);

    /// <summary>A balloon that fails once has mostly met a passing shortage in its guest.</summary>
    private static readonly TimeSpan FirstPause = TimeSpan.FromSeconds(10);

    /// <summary>Each try presses the guest hard, so a balloon that always stops is tried four times in 2 h.</summary>
    private readonly Backoff _stuck = new(FirstPause, TimeSpan.FromHours(2), factor: 12);

    /// <summary>Trying to grow harms nobody, so it is tried again far sooner than a shrink.</summary>
    private readonly Backoff _growthFailed = new(FirstPause, TimeSpan.FromMinutes(5));
    private (ByteSize Size, TimeSpan At, bool IsShrinking)? _mark;
    private ByteSize _stoppedAt;

    /// <summary>The size at which its balloon stopped, and below which it is not asked to go for now.</summary>
    public ByteSize StopsAt(TimeSpan now) => _stuck.IsActive(now) ? _stoppedAt : ByteSize.Zero;

    /// <summary>Whether it has nothing left to give above that size.</summary>
    public bool IsStuck(TimeSpan now, ByteSize size) => _stuck.IsActive(now) && size <= _stoppedAt + Step(size);

    public bool HasFailedToGrow(TimeSpan now) => _growthFailed.IsActive(now);

    /// <summary>Time in which the balloon could not move does not count.</summary>
    public void Suspend() => _mark = null;

    /// <summary>Where its balloon once stopped says nothing any more.</summary>
    public void Forget()
    {
        _stoppedAt = ByteSize.Zero;
        _stuck.Clear();
    }

    /// <returns>Whether the move has just been found to have failed.</returns>
    public bool Observe(TimeSpan now, BalloonLedger balloon)
    {
        if (balloon.Actual < _stoppedAt * (1 - PassedShare))
        {
            Forget();
        }

        if (!balloon.IsShrinking && !balloon.IsGrowing)
        {
            _mark = null;
            return false;
        }

        if (_mark is not { } mark || mark.IsShrinking != balloon.IsShrinking || HasAdvanced(balloon, mark.Size))
        {
            _mark = (balloon.Actual, now, balloon.IsShrinking);
            return false;
        }

        if (balloon.ReadAt - mark.At < Patience)
        {
            return false;
        }

        _stoppedAt = balloon.IsShrinking ? balloon.Actual : _stoppedAt;
        (balloon.IsShrinking ? _stuck : _growthFailed).Start(now);
        _mark = null;
        return true;
    }

    private static ByteSize Step(ByteSize size) => (size * LeastShrinkShare).AtMost(AmpleShrink);

    private static bool HasAdvanced(BalloonLedger balloon, ByteSize from) => balloon.IsShrinking
        ? from - balloon.Actual >= Step(from)
        : balloon.Actual > from;
}
