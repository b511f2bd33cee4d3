using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Accounts;

namespace Balancer.Planning.Beliefs;

/// <summary>
/// What is believed of one VM's need for memory: its curve, corrected by its stall, by what earlier sizes did to it,
/// and by how its work has come and gone. Only plans go by it, and no promise does.
/// </summary>
internal sealed class Belief
{
    /// <summary>
    /// A thrashing guest does not show how much work it is offered, so at most ten times its speed is believed.
    /// </summary>
    private const double MostStall = 0.9;

    /// <summary>
    /// Memory counts as needed, for the habits that are learnt, if it would lose this much without it.
    /// </summary>
    private const double PlainLoss = 0.1;

    /// <summary>A rise of stall that no noise explains, and that so counts at once.</summary>
    private const double PlainLeap = 0.3;

    /// <summary>
    /// Stall is averaged over this many seconds, unless it leaps. A stay counts as settled after as many.
    /// </summary>
    private const double SettlingSeconds = 5;

    private readonly HurtMemory _hurt = new();
    private readonly ReturnMemory _returns = new();
    private GuestFigures? _last;
    private TimeSpan _movedAt;
    private ByteSize _kneeWhileCalm;
    private (Outlook Outlook, ByteSize Knee)? _traded;
    private double _meanStall;

    public Calibration Calibration { get; } = new();

    public NextJob NextJob { get; } = new();

    /// <summary>Null without figures.</summary>
    public Outlook? Outlook { get; private set; }

    /// <summary>
    /// What it competes with. A guest that was knowingly slowed has no idle time left, so its new curve promises far
    /// more than it lost. It is held to the most modest outlook on which it was shrunk.
    /// </summary>
    public Outlook? Bid { get; private set; }

    public Shortage? Shortage { get; private set; }

    /// <summary>The share of its time that it loses to its present size.</summary>
    public double Stall { get; private set; }

    /// <summary>The part of that which no curve accounts for.</summary>
    public double Unexplained { get; private set; }

    /// <summary>The size beyond which memory is not known to buy it anything, within its limits.</summary>
    public ByteSize Need { get; private set; }

    /// <summary>What it keeps of the memory that it has just stopped using.</summary>
    public ByteSize KeptInAPause { get; private set; }

    /// <summary>Whether it stalls with no free memory, and more might help.</summary>
    public bool IsShort { get; private set; }

    /// <summary>When its agent was last asked to measure.</summary>
    public TimeSpan? AskedAt { get; set; }

    /// <param name="days">The wall clock, in days.</param>
    public void Observe(TimeSpan now, double days, VmStanding vm)
    {
        _movedAt = vm.Balloon.IsGrowing || vm.Balloon.IsShrinking ? now : _movedAt;
        if (vm.Figures is not { } figures)
        {
            (Outlook, Bid, Shortage, Stall, _meanStall, _last) = (null, null, null, 0, 0, null);
            IsShort = vm.FellSilentWhileShort
                || vm.Disk is { Stall: >= GuestFigures.NoticeableStall, IsSequential: false };
        }
        else if (figures.At != _last?.At)
        {
            ReadStall(vm, figures, _last ?? figures);
            FollowTrade(vm, figures);
            Outlook = LearnHabits(days, vm, figures, LookOut(vm, figures));
            Bid = BidWith(Outlook, vm);
            _last = figures;
        }
    }

    private void ReadStall(VmStanding vm, GuestFigures figures, GuestFigures last)
    {
        // While it is paged out, its stall says nothing new.
        var seen = Math.Min(MostStall, vm.IsSettled ? figures.Stall : Math.Min(figures.Stall, _meanStall));
        var leap = Math.Max(0, seen - _meanStall) / PlainLeap;
        var weight = _last is null ? 1 : ((figures.At - last.At).TotalSeconds / SettlingSeconds) + (leap * leap);
        _meanStall = double.Lerp(_meanStall, seen, Math.Min(1, weight));
        Stall = seen < _meanStall / 2 ? seen : _meanStall;

        if (Shortage is null && Stall >= GuestFigures.NoticeableStall)
        {
            Shortage = new Shortage(figures);
            _hurt.Begin(_kneeWhileCalm, isOurDoing: figures.At - vm.EvictedAt <= 2 * PagingExcuse.Aftermath);
        }
        else if (Shortage is not null && _meanStall < GuestFigures.NoticeableStall)
        {
            Shortage = null;
            _hurt.End(figures.At, figures.Holds);
        }

        Shortage?.Observe(figures, last, Stall);
        _kneeWhileCalm = Shortage is null && vm.IsSettled ? vm.Knee : _kneeWhileCalm;
        if (Shortage is not null && Stall >= GuestFigures.NoticeableStall)
        {
            _hurt.NoteStall(figures, Stall);
        }

        var isFilling = Shortage is not null && !figures.IsFull;
        if (vm.IsSettled && !isFilling && (figures.At - _movedAt).TotalSeconds >= SettlingSeconds)
        {
            Calibration.NoteStay(figures, vm.Knee, Stall);
        }
    }

    private Outlook LookOut(VmStanding vm, GuestFigures figures)
    {
        var curve = figures.Curve;
        var explained = 1 - (curve?.SpeedAt(figures.Holds) / curve?.SpeedAt(SizeArithmetic.LargestPlausible)) ?? 0;
        Unexplained = Math.Max(0, Stall - explained);
        var (hope, fear) = Shortage?.Odds(figures, Unexplained) ?? default;

        // During a shrink, all of its stall may be what a fresh curve says, but no more than that.
        var mayLose = !vm.IsSettled && figures.HasFreshCurve ? Math.Max(Stall, figures.Stall) : Stall;

        // Applications that have shrunk politely lose time with no stall.
        var borneOut = Math.Min(MostStall, curve is { HasElasticDemand: true } ? 1 : mayLose * Calibration.FirstSpread);
        var outlook = new Outlook(figures.Holds, curve)
        {
            GainFactor = explained > borneOut ? borneOut / explained : 1,
            IsSaturated = Stall * Calibration.FirstSpread >= 1,
            CostFactor = Calibration.Record.CostFactor,
            Spread = Calibration.Spread,
            Margin = figures.Margin,
            Hope = hope,
            Fear = fear,
            Hurt = _hurt.Recall(figures, vm.Knee, Stall, isShort: Shortage is not null, vm.IsSettled),
        };
        Need = outlook.Known.SmallestSizeWithin(GuestFigures.NegligibleSlowdown, vm.Limits.Max).AtLeast(figures.Floor);
        IsShort = Stall >= GuestFigures.NoticeableStall && figures.IsFull
            && (explained >= GuestFigures.NoticeableStall || hope.Height > 0 || fear.Height > 0);
        return outlook;
    }

    private Outlook BidWith(Outlook outlook, VmStanding vm)
    {
        var bid = _traded is { } trade ? outlook.GainingAtMost(trade.Outlook, vm.Limits.Max) : outlook;

        // Memory that a stalling guest gave up more cheaply than it bids for it would go to and fro.
        return Shortage is not null && bid.CostFactor < bid.GainFactor ? bid with { CostFactor = bid.GainFactor } : bid;
    }

    private void FollowTrade(VmStanding vm, GuestFigures figures)
    {
        var isOver = vm.IsSettled && (Shortage is null || figures.Holds >= _traded?.Outlook.Holds);
        if (isOver || (_traded is { } trade && figures.IsCalmerPhase(vm.Knee, trade.Knee)))
        {
            _traded = null;
        }
        else if (!vm.IsSettled && Outlook is { Curve: not null } last && last.TimeAt(vm.Balloon.Target) > 1 + PlainLoss)
        {
            var (size, max) = (vm.Balloon.Target, vm.Limits.Max);
            var isDearer = last.Known.LossAt(size, against: max) >= _traded?.Outlook.LossAt(size, against: max);
            _traded = isDearer ? _traded : (last.Known, Need);
        }
    }

    private Outlook LearnHabits(double days, VmStanding vm, GuestFigures figures, Outlook outlook)
    {
        var plainNeed = outlook.Known.SmallestSizeWithin(PlainLoss, vm.Limits.Max);
        _returns.Observe(figures.At, plainNeed, vm.Limits.Ceiling, figures.Working - figures.Stall);
        KeptInAPause = _returns.KeptInAPause(figures);
        NextJob.Days.Observe(days, plainNeed.AtLeast(figures.Floor));
        return outlook with { Refills = _returns.Expect(figures.At, figures.InUse, vm.SecondsPerPage) };
    }
}
