using Balancer.Core.Sizes;
using Balancer.Planning.Figures;

namespace Balancer.Planning.Guard.Accounts;

/// <summary>
/// Keeps promise 3 by bookkeeping, with no curve. A VM earns time while it works, and is charged the stall that follows
/// from lending. What its balance cannot pay goes to the one refill that it has free each day. Once it has drawn on
/// that, it lends what it came back for only as far as its balance could pay to read that back.
/// </summary>
internal sealed class TimeAccount
{
    /// <summary>The rest of the limit is left for losses that show as no stall, such as the agent's own cost.</summary>
    public const double SpendableShare = 0.75;

    /// <summary>A guest that took memory from its balloon by itself keeps this many times that size.</summary>
    private const double AfterExhaustion = 1.25;

    /// <summary>
    /// Reading back less than this part of what was taken is no refill. What was taken counts as at least this part of
    /// a fair share.
    /// </summary>
    private const double Trifle = PagingExcuse.MistakenShare;

    /// <summary>A stall that no stray read explains, as a share of the time.</summary>
    private const double HeldUp = 0.2;

    /// <summary>Promise 3 allows one refill in this time.</summary>
    public static readonly TimeSpan Day = TimeSpan.FromDays(1);

    private GuestFigures? _last;
    private bool _hasLent;
    private double _stalledSeconds;

    /// <summary>
    /// The stall that it was seen to have with its whole fair share in use, for as long as that lasts.
    /// </summary>
    private double _forgiven;
    private (double Seconds, double Pages) _refills;
    private double _drawn;
    private ByteSize _evicted;
    private ByteSize _readBack;
    private ByteSize _cameBackFor;
    private ByteSize _ranOutBelow;
    private TimeSpan _forgetsAt;

    public TimeSpan FreeRefillEvery { get; set; } = Day;

    /// <summary>In seconds. It is capped, both ways, at what a refill of its whole fair share takes.</summary>
    public double Balance { get; private set; }

    /// <summary>What reading back a page costs: as its refills went, or at first as its figures say.</summary>
    public double SecondsPerPage { get; private set; } = GuestFigures.AssumedSecondsPerRead;

    /// <summary>All the seconds that it has been charged, or has had free as a daily refill.</summary>
    public double Lost { get; private set; }

    public AccountStatement Statement(TimeSpan now) =>
        new(Balance, _drawn, _cameBackFor, _drawn > 0 ? _forgetsAt - now : TimeSpan.Zero);

    public void Restore(TimeSpan now, AccountStatement saved)
    {
        (Balance, _drawn, _cameBackFor) = (saved.Balance, saved.Drawn, saved.CameBackFor);
        _forgetsAt = now + saved.RenewsIn;
    }

    public void NoteExhaustion(TimeSpan now, ByteSize size) =>
        (_ranOutBelow, _forgetsAt) = (_ranOutBelow.AtLeast(size * AfterExhaustion), now + FreeRefillEvery);

    /// <param name="limit">Null if it is lifted.</param>
    /// <returns>The size that the VM is to keep, or to get back.</returns>
    public ByteSize Observe(TimeSpan now, GuestFigures? figures, bool isSettled, ByteSize share, double? limit)
    {
        if (now >= _forgetsAt)
        {
            (_drawn, _cameBackFor, _ranOutBelow) = (0, ByteSize.Zero, ByteSize.Zero);
        }

        if (figures is not null && figures.At != _last?.At)
        {
            Book(now, figures, _last ?? figures, isSettled ? figures.Stall : 0, share, limit ?? 0);
        }

        _last = figures;
        var kept = limit is null || _cameBackFor == ByteSize.Zero
            ? ByteSize.Zero
            : _cameBackFor.Beyond(ByteSize.FromPages(Balance / SecondsPerPage)).AtMost(share);

        // Empty memory would repay nothing to a guest that is not reading.
        var isReading = figures?.Stall > _forgiven;
        return (isReading ? kept : kept.AtMost(figures?.Size ?? ByteSize.Zero)).AtLeast(_ranOutBelow).RoundedDown();
    }

    private void Book(TimeSpan now, GuestFigures figures, GuestFigures last, double stall, ByteSize share, double limit)
    {
        var seconds = (figures.At - last.At).TotalSeconds;
        var isStalling = stall >= GuestFigures.NoticeableStall;
        _hasLent |= figures.Size + SizeArithmetic.Grain < share;
        _stalledSeconds = isStalling && _hasLent ? _stalledSeconds + seconds : 0;
        _forgiven = figures.Stall < _forgiven / 2 ? figures.Stall : _forgiven;
        var filled = isStalling ? figures.InUse.Beyond(last.InUse) : ByteSize.Zero;
        LearnPrice(figures, stall * seconds, filled, share);
        _readBack = _hasLent ? _readBack + (stall - _forgiven >= HeldUp ? filled : ByteSize.Zero) : ByteSize.Zero;

        var evicted = last.InUse.Beyond(figures.InUse).AtMost(last.Size.Beyond(figures.Size));
        _evicted = (_evicted + evicted).AtMost(_hasLent ? share : ByteSize.Zero);
        var oneRefill = share.Pages * SecondsPerPage;
        var lost = _hasLent ? Math.Max(0, stall - _forgiven) * seconds : 0;
        Lost += lost;
        Balance += (figures.Working * limit * SpendableShare * seconds) - lost;
        if (Balance < 0 && lost > 0)
        {
            Draw(now, Math.Min(Math.Min(lost, -Balance), Math.Max(0, oneRefill - _drawn)));

            // Bytes count beside seconds, since a kernel knows only some of what it reads back for what it is.
            var trifle = _evicted.AtLeast(share * Trifle) * Trifle;
            var isRefill = _readBack.AtMost(_evicted) > trifle || _drawn > trifle.Pages * SecondsPerPage;
            _cameBackFor = _cameBackFor.AtLeast(isRefill ? figures.Holds.AtMost(share) : ByteSize.Zero);
        }

        if (figures.Holds + SizeArithmetic.Grain >= share)
        {
            // It has all that a fixed split would give it, so it would have stalled this much all along.
            Balance += Math.Max(0, stall - _forgiven) * _stalledSeconds;
            (_forgiven, _hasLent, _stalledSeconds) = (Math.Max(stall, _hasLent ? 0 : _forgiven), false, 0);
        }

        Balance = Math.Clamp(Balance, -oneRefill, oneRefill);
    }

    private void Draw(TimeSpan now, double seconds)
    {
        if (now >= _forgetsAt)
        {
            (_forgetsAt, _readBack) = (now + FreeRefillEvery, ByteSize.Zero);
        }

        (_drawn, Balance) = (_drawn + seconds, Balance + seconds);
    }

    /// <summary>Refills count until it has read a fair share's worth again. Its figures count as a small one.</summary>
    private void LearnPrice(GuestFigures figures, double stalled, ByteSize filled, ByteSize share)
    {
        if (filled > SizeArithmetic.Grain && _hasLent)
        {
            var kept = Math.Exp(-(filled / share));
            _refills = ((_refills.Seconds * kept) + stalled, (_refills.Pages * kept) + filled.Pages);
        }

        var assumed = Math.Max(1, share.Pages * Trifle);
        SecondsPerPage = (_refills.Seconds + (assumed * figures.SecondsPerPage)) / (_refills.Pages + assumed);
    }
}
