using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Observing;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.State;
using Balancer.Host.Vms;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Loop;

/// <summary>Hands what is known to the controller and its decisions to the pollers. It never waits.</summary>
internal sealed class ControlLoop
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(200);

    /// <summary>However many urgent reports come, rounds are at least this far apart.</summary>
    private static readonly TimeSpan ShortestGap = TimeSpan.FromMilliseconds(20);

    private static readonly TimeSpan LongestGap = TimeSpan.FromMilliseconds(500);

    /// <summary>The gap after a slow round is this many times its length, to bound the loop's use of a core.</summary>
    private const int RestPerWork = 8;

    private readonly PoolController _controller = new();
    private readonly FreshStarts _freshStarts = new();
    private readonly ShortageWatch _shortages = new();
    private readonly LiveConfig _config;
    private readonly Roster _roster;
    private readonly StateStore _state;
    private readonly PoolSizer _sizer;
    private readonly AgentHub _agents;
    private readonly ChannelKeeper _channels;
    private readonly TimeProvider _time;
    private readonly ChangeLog _log;
    private readonly LoopClock _clock;
    private readonly BeliefKeeper _beliefs;
    private readonly Func<IEnumerable<string>>? _otherWarnings;

    /// <summary>Runs a first round, so that there is always a snapshot. It knows nothing worth logging.</summary>
    /// <param name="otherWarnings">What other parts of the service have to warn of. It must not wait.</param>
    public ControlLoop(
        LiveConfig config,
        Roster roster,
        AgentHub agents,
        StateStore state,
        PoolSizer sizer,
        TimeProvider time,
        ILogger logger,
        Func<IEnumerable<string>>? otherWarnings = null)
    {
        _config = config;
        _roster = roster;
        _state = state;
        _sizer = sizer;
        _agents = agents;
        _channels = new ChannelKeeper(agents);
        _time = time;
        _log = new ChangeLog(logger, state, time);
        _clock = new LoopClock(time);
        _beliefs = new BeliefKeeper(_controller, state.Beliefs, time);
        _otherWarnings = otherWarnings;
        Snapshots = new Snapshots(RunRound(), time);
    }

    public Snapshots Snapshots { get; }

    public async Task RunAsync(CancellationToken cancellation)
    {
        using var ticker = new Ticker(Interval, _time);
        _agents.UrgentReport += ticker.Wake;
        _roster.Released += ticker.Wake;
        try
        {
            while (true)
            {
                await ticker.WaitAsync(cancellation);
                var start = _time.GetTimestamp();
                var snapshot = _shortages.Step(_time.GetUtcNow(), RunRound());
                _log.Write(snapshot);
                Snapshots.Publish(snapshot);
                var rest = (_time.GetElapsedTime(start) * RestPerWork).Ticks;
                await Task.Delay(
                    new TimeSpan(Math.Clamp(rest, ShortestGap.Ticks, LongestGap.Ticks)), _time, cancellation);
            }
        }
        finally
        {
            _beliefs.Keep();
            _agents.UrgentReport -= ticker.Wake;
            _roster.Released -= ticker.Wake;
        }
    }

    private PoolSnapshot RunRound()
    {
        var isListed = _roster.IsFilled;
        var vms = _roster.Vms;
        _channels.Follow(vms, _roster.Files.MostAgentsBeside(vms.Count));
        var file = _config.Current;
        var facts = vms.Select(vm => VmFacts.Gather(vm, _agents.StateOf(vm.Config.Name), _state, file, _clock))
            .ToList();
        _state.Settings.Meet(facts.ConvertAll(vm => (vm.Config.Name, vm.Id)));

        // Read after the facts, so that none of them lies in the future.
        var timestamp = _time.GetTimestamp();
        var now = _clock.At(timestamp);
        foreach (var (vm, known) in vms.Zip(facts))
        {
            vm.Poller?.Want(known.ExtrasAt(now, file.Agents));
        }

        var stored = _state.Settings.Current;
        var config = PoolFloor.Of(facts).WithoutAbsurdPool(stored.Over(file));
        var outlook = _sizer.Step(now, config, facts);
        var observations = Observer.Observe(now, facts, outlook, _sizer.Processes, config.PacesShrinks);
        var reservations = _state.Reservations.Current.Where(reservation => reservation.Verdict.IsActive);
        var pool = new PoolSettings(outlook.Size)
        {
            MaxSlowdown = config.MaxSlowdown,
            Observe = config.Observe || stored.Pool.IsPaused,
            Reservations = [.. reservations.Select(reservation => reservation.RequestAt(_time.GetUtcNow()))],
            IsListed = isListed,
            IsAllTheHostHas = outlook.IsAllTheHostHas,
            Backstop = outlook.Backstop,
            Clock = _time.GetUtcNow() - DateTimeOffset.UnixEpoch,
            Day = _config.Day,
            Recall = _beliefs.Recall,
        };
        _beliefs.Follow(now, facts);
        var round = _controller.Step(now, pool, _freshStarts.Apply(vms, observations));
        CarryOut(vms, facts, round, pool.Observe);

        var figures = round.Stock.Holdings.ToDictionary(vm => vm.Name, vm => vm.Figures);
        var snapshots = facts.Select((known, index) => new VmSnapshot(known, round.Vms[index], now)
        {
            Process = _sizer.Processes.FactsOf(known.Config.Name),
            Observation = observations[index],
            Figures = figures.GetValueOrDefault(known.Config.Name),
        });
        var listing = _roster.Listing;
        List<string> warnings = [.. listing.Warnings, .. outlook.Warnings, .. round.Warnings, .. config.Warnings];
        warnings.AddRange(SettingWarnings.OfOverruled(file, stored, facts));
        warnings.AddRange(isListed ? SettingWarnings.OfUnusedRules(file, facts) : []);
        warnings.AddRange(_otherWarnings?.Invoke() ?? []);
        if (_roster.Files.Shortage(vms.Count, _channels.Offered) is { } shortage)
        {
            warnings.Insert(0, shortage);
        }

        if (_state.Problem is { } problem)
        {
            warnings.Insert(0, $"Balancing goes on, but nothing is being saved. {problem}");
        }

        return new PoolSnapshot(pool, [.. snapshots], warnings, timestamp)
        {
            Listing = listing,
            Outlook = outlook,
            Round = round,
            IsPaused = stored.Pool.IsPaused,
            IsConfiguredToObserve = config.Observe,
        };
    }

    private static Charge ChargeOf(VmFacts vm, VmDecision decision, bool isLeftAlone) => decision.State switch
    {
        VmState.Contested => Charge.Contested,
        _ when isLeftAlone || vm.Settings.OptsOut => Charge.LeftAlone,
        _ => vm.MetadataProblem is null ? Charge.Managed : Charge.Unmanaged,
    };

    private void CarryOut(IReadOnlyList<ListedVm> vms, List<VmFacts> facts, Round round, bool onlyObserves)
    {
        foreach (var (vm, known, decision) in vms.Zip(facts, round.Vms))
        {
            vm.Poller?.Direct(ChargeOf(known, decision, onlyObserves || vm.IsLeftOver), decision.Send);
            _agents.TellLending(decision.Name, decision.Lent.Bytes > 0);
            if (decision.Terms is { } terms)
            {
                _agents.Offer(decision.Name, terms);
            }

            if (decision.MeasureNow)
            {
                _agents.RequestMeasurement(decision.Name);
            }

            if (decision.WarmUpNow)
            {
                _agents.RequestWarmUp(decision.Name);
            }
        }
    }
}
