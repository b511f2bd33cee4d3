using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// Remembers how a VM fared at a size that proved too small. That outweighs any curve which calls the size cheap, and
/// is all the curve that a guest with no agent has.
/// </summary>
internal sealed class HurtMemory
{
    /// <summary>Nothing shows when a guest with no curve has done with its memory, so it is tried again.</summary>
    private readonly Backoff _retry = new(TimeSpan.FromSeconds(30), TimeSpan.FromHours(2));

    private (ByteSize Size, double Stall)? _worst;
    private ByteSize _readBackTo;
    private ByteSize _knee;
    private bool _isOurDoing;

    /// <param name="isOurDoing">Whether a shrink brought it on, so that the curve of before was wrong.</param>
    public void Begin(ByteSize kneeBefore, bool isOurDoing) => (_knee, _isOurDoing) = (kneeBefore, isOurDoing);

    /// <summary>What it reads back into more memory is what it lacked.</summary>
    public void NoteStall(GuestFigures figures, double stall)
    {
        var isWorst = _worst is not { } worst
            || stall > worst.Stall - GuestFigures.NoticeableStall
            || (figures.IsFull && figures.Size <= worst.Size);
        _readBackTo = _worst is null ? figures.Holds : _readBackTo.AtLeast(figures.Holds);
        _worst = isWorst ? (figures.Holds, stall) : _worst;
    }

    /// <summary>Stall that ended with no more memory in use ended by itself, and teaches nothing.</summary>
    public void End(TimeSpan now, ByteSize holds)
    {
        _worst = holds > _worst?.Size ? _worst : null;
        _readBackTo = _readBackTo.AtMost(holds);
        if (_worst is not null)
        {
            _retry.Start(now);
        }
    }

    /// <summary>The time that smaller sizes would add to its work.</summary>
    /// <param name="stall">The present one.</param>
    public Slope Recall(GuestFigures figures, ByteSize knee, double stall, bool isShort, bool isSettled)
    {
        var isBorneOut = figures.Curve is not null && knee > _worst?.Size;
        var isRefuted = isSettled && figures.Holds < _worst?.Size;
        var isDue = !isBorneOut && !_retry.IsActive(figures.At);
        _worst = (!isShort && (isRefuted || isDue)) || figures.IsCalmerPhase(knee, _knee) ? null : _worst;
        _knee = _isOurDoing ? _knee : _knee.AtLeast(knee);
        if (_worst is not var (size, worstStall))
        {
            return default;
        }

        // A curve that knows of the need is the better guide to the sizes between.
        var upTo = isBorneOut && !_isOurDoing ? figures.WithMargin(size).AtMost(_readBackTo) : _readBackTo;
        return new Slope(size, upTo.AtMost(figures.Holds), Math.Max(0, ((1 - stall) / (1 - worstStall)) - 1));
    }
}
