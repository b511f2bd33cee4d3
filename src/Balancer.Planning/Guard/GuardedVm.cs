using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>All that the guard remembers about one VM whose size has been seen.</summary>
internal sealed class GuardedVm
{
    /// <summary>Time for an agent to connect or restart, or for the first statistics to arrive.</summary>
    private static readonly TimeSpan FiguresExpectedWithin = TimeSpan.FromSeconds(10);

    private readonly BootWatch _boot;
    private readonly KillWatch _kills = new();
    private readonly PagingExcuse _paging = new();
    private VmObservation _observation;
    private GuestView _guest = new();
    private ByteSize _largestSeen;
    private ByteSize? _fairShare;
    private TimeSpan _lastHadFiguresAt;
    private TimeSpan _lastReportedAt;
    private TimeSpan? _lastCountedAt;
    private bool _hasEverHadFigures;

    public GuardedVm(TimeSpan now, VmObservation observation, Timed<ByteSize> found)
    {
        _observation = observation;
        _lastHadFiguresAt = _lastReportedAt = now;
        _boot = new BootWatch(now);
        Helm = new Helm(found);
    }

    public string Name => _observation.Name;

    public Helm Helm { get; }

    public BalloonLedger Balloon => Helm.Balloon;

    public TimeAccount Account { get; } = new();

    public FloorMemory Floors { get; } = new();

    public LoanWatch Loan { get; } = new();

    public ShrinkNotice Notice { get; } = new();

    public IReadOnlyList<string> Disks => _observation.Disks;

    /// <summary>What it counts at against the pool.</summary>
    public Footprint Footprint =>
        new(Balloon.Held, _observation.Untouched.AtLeast(default).AtMost(Balloon.Held).RoundedDown(), Balloon.Target);

    /// <summary>What the hypervisor counts and the guest does not have.</summary>
    public ByteSize Missing => _guest.Missing;

    /// <summary>What this round has to tell the operator, if anything.</summary>
    public string? Event { get; private set; }

    /// <summary>The service was not running for this long, which is no fault of the VM's.</summary>
    public void Excuse(TimeSpan absence)
    {
        _lastHadFiguresAt += absence;
        _lastReportedAt += absence;
        Helm.ExcuseSilence();
    }

    public VmStanding Observe(TimeSpan now, VmObservation observation, bool onlyObserve)
    {
        var heldBefore = Balloon.Held;
        _observation = observation;
        Helm.Read(observation);
        _largestSeen = _largestSeen.AtLeast(Balloon.Actual);
        var limits = VmLimits.From(observation.Settings, observation.FullSize ?? _largestSeen)
            .NoLowerThan(observation.HardMinimum);

        var boot = _boot.Observe(now, observation, Balloon.Actual, heldBefore, limits.Full);
        _guest = boot is BootSign.Announced or BootSign.Emptied ? new GuestView(rebootedAt: now) : _guest;
        if (Helm.Watch(now, boot, limits, onlyObserve, mayBeFull: _guest.Figures is not { IsFull: false }))
        {
            Account.NoteExhaustion(now, Balloon.Actual);
        }

        WatchGuest(now);
        var figures = _guest.Figures is { FromAgent: false } outside
            ? _guest.Swap.Lower(outside, observation.Settings, Balloon.Position, _paging.IsSettled, _fairShare)
            : _guest.Figures;
        _paging.Observe(now, figures, Balloon.Position);
        Helm.CallOffUnsafeShrink(now, figures?.Floor.AtLeast(limits.Min));
        return StandingAt(now, limits, Notice.CountOnOffer(now, figures));
    }

    /// <summary>What it keeps by its account and, with nothing to catch a burst, by its highest floor.</summary>
    public ByteSize Keeps(TimeSpan now, VmStanding vm, ByteSize fairShare, double? maxSlowdown, TimeSpan day)
    {
        (_fairShare, Account.FreeRefillEvery) = (fairShare, day);
        var kept = Account.Observe(now, vm.Figures, vm.IsSettled, fairShare, maxSlowdown);
        var hasNet = vm.Net.FreeSwap > ByteSize.Zero || vm.Net.DeflatesOnOom
            || (vm.Figures is { Net: null } && _guest.Swap.IsCountedOn);
        return hasNet ? kept : kept.AtLeast(Floors.Peak.AtMost(fairShare).AtMost(vm.Balloon.Size));
    }

    public void NoteLoan(ByteSize fairShare) => _kills.NoteLoan(Balloon.Actual, fairShare);

    public VmState StateAt(TimeSpan now, VmStanding standing, bool isShort) => this switch
    {
        _ when !Balloon.IsReachable(now) => VmState.Unreachable,
        _ when standing.IsOptedOut => VmState.OptedOut,
        _ when !_observation.CanResize => VmState.NotResizable,
        _ when Helm.IsContested(now) => VmState.Contested,
        _ when standing.IsStuck && !Balloon.IsGrowing => VmState.Stuck,
        _ when standing.HasFailedToGrow => VmState.GrowthFailed,
        _ when standing.Figures is null => VmState.NoData,
        { Loan.IsKept: true } => VmState.KeepsLoan,
        { Balloon.IsGrowing: true } => VmState.Growing,
        { Balloon.IsShrinking: true } => VmState.Shrinking,
        _ when isShort => VmState.ShortOfMemory,
        _ when standing.IsInBootHold => VmState.BootHold,
        _ => VmState.Steady,
    };

    private void WatchGuest(TimeSpan now)
    {
        _guest.Observe(now, _observation, Balloon);
        _kills.BarUntil(_observation.LendingBarredUntil);
        Event = null;
        if (_guest.Figures is not { } figures)
        {
            return;
        }

        (_hasEverHadFigures, _lastHadFiguresAt) = (true, now);
        if (figures.At == _lastCountedAt)
        {
            return;
        }

        _lastCountedAt = figures.At;
        Floors.Observe(now, Notice.CountOnOffer(now, figures)!.Floor);
        Event = figures.OomKills is { } kills ? _kills.Count(now, kills) : null;
        if (figures.FromAgent && _observation.Report is { } report)
        {
            _lastReportedAt = now;
            _boot.NoteUptime(report.At, report.Value.Uptime);
        }
    }

    private VmStanding StandingAt(TimeSpan now, VmLimits limits, GuestFigures? figures)
    {
        var settings = _observation.Settings;
        var isInBootHold = now - _boot.BootedAt < settings.BootHold;
        var hasLongHadNoFigures = now - _lastHadFiguresAt > FiguresExpectedWithin;
        return new VmStanding(Name, Balloon.Position, Footprint, limits)
        {
            Figures = figures,
            Knee = figures?.Knee(limits.Max) ?? ByteSize.Zero,
            ReadAt = Balloon.ReadAt,
            Doubt = Helm.MayHaveInheritedTarget ? limits.Ceiling.Beyond(Balloon.Held) : ByteSize.Zero,
            Speed = Helm.Speed.PerSecond,
            IsSpeedMeasured = Helm.Speed.IsMeasured,
            CanMove = Helm.CanMove,
            IsOptedOut = settings.OptsOut,
            IsOutOfReach = settings.OptsOut || (!_observation.CanResize && !isInBootHold && Balloon.IsReachable(now)),
            IsInBootHold = isInBootHold,
            IsBeingTakenOver = Helm.IsBeingTakenOver,
            StopsAt = Helm.Progress.StopsAt(now),
            IsStuck = Helm.Progress.IsStuck(now, Balloon.Actual),
            HasFailedToGrow = Helm.Progress.HasFailedToGrow(now),
            FellSilentWhileShort = _guest.FellSilentWhileShort,
            AwaitsFirstFigures = !_hasEverHadFigures && !hasLongHadNoFigures,
            HasLongHadNoFigures = hasLongHadNoFigures,
            AwaitsAgent = figures is not { FromAgent: true } && now - _lastReportedAt <= FiguresExpectedWithin,
            Disk = _guest.Disk,
            IsSettled = _paging.IsSettled,
            EvictedAt = _paging.EvictedAt,
            SecondsPerPage = Account.SecondsPerPage,
            OwnMaxSlowdown = settings.MaxSlowdown,
            Group = settings.Group,
            Net = new NetFacts(limits, figures)
            {
                HasStatedMinimum = settings.Min is not null,
                StatedSwap = settings.Swap,
                DeflatesOnOom = _observation.DeflatesOnOom
                    && (_observation.DriverDeflatesOnOom || figures?.Net is { DeflatesOnOom: true }),
                BarredFor = _kills.BarredFor(now),
            },
        };
    }
}
