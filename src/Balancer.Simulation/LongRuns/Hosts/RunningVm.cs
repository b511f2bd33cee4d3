using Balancer.Core.Sizes;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Model;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.LongRuns.Hosts;

/// <summary>A model VM that follows its demand.</summary>
internal sealed class RunningVm
{
    /// <summary>Earlier sets that no later one has covered, so each is smaller and newer than the one before.</summary>
    private readonly List<(double Set, TimeSpan LeftAt)> _earlier = [];
    private int _step;

    public RunningVm(LongVm plan, ByteSize size)
    {
        Plan = plan;
        var guest = new ModelGuest(plan.Full, Step.Set)
        {
            Traits = plan.Traits,
            Overhead = plan.Overhead,
            Floor = plan.Overhead,
            SwapFree = plan.Swap,
            ReadSpeed = plan.DiskSpeed,
            IsWorking = Step.Works,
            StreamingStall = Step.Streams,
        };
        Model = new ModelVm(plan.Name, plan.Full, size.MiB, guest)
        {
            Settings = plan.Settings,
            ShrinkSpeed = plan.BalloonSpeed,
            GrowSpeed = plan.BalloonSpeed,
            HasAgent = false,
            AlterReport = report => Lies ? Liar.Tell(report, MiB(plan.Full)) : report,
        };
    }

    public LongVm Plan { get; }

    public ModelVm Model { get; }

    public ModelGuest Guest => Model.Guest;

    public DemandStep Step => Plan.Demand[_step];

    public IEnumerable<DemandStep> LaterSteps => Plan.Demand.Skip(_step + 1);

    public TimeSpan NextChangeAt => _step + 1 < Plan.Demand.Count ? Plan.Demand[_step + 1].At : TimeSpan.MaxValue;

    /// <summary>The time in which it has had work to do.</summary>
    public double WorkSeconds { get; private set; }

    private bool Lies => Plan.Agent == AgentKind.Lying && Step.Works;

    public void Run(TimeSpan now, double seconds)
    {
        Model.Run(now, seconds);
        WorkSeconds += Step.Works ? seconds : 0;
    }

    /// <returns>Whether its work has changed.</returns>
    public bool FollowDemand(TimeSpan now)
    {
        if (now < NextChangeAt)
        {
            return false;
        }

        _earlier.RemoveAll(earlier => earlier.Set <= Step.Set);
        _earlier.Add((Step.Set, now));
        while (now >= NextChangeAt)
        {
            _step++;
        }

        (Guest.WorkingSet, Guest.IsWorking, Guest.StreamingStall) = (Step.Set, Step.Works, Step.Streams);
        Guest.AskToMeasure(now);
        return true;
    }

    /// <summary>What another balancer would see of it.</summary>
    public GuestReading Read(TimeSpan now)
    {
        var stalled = TimeSpan.FromSeconds(Guest.StalledSeconds);
        var anonymous = Guest.Hot * Plan.Traits.AnonymousShare;
        var inside = new GuestInside
        {
            Free = MiB(Guest.Free),
            Cache = MiB(Guest.Cache + Guest.Hot - anonymous),
            Committed = MiB(Plan.Overhead + anonymous),
            MemoryStall = stalled * Plan.Traits.AnonymousShare,
            IoStall = stalled,
        };
        return new GuestReading(MiB(Model.Size), MiB(Model.Target))
        {
            Inside = Lies ? Liar.TellBaseline(now, MiB(Plan.Full)) : inside,
            TouchedWithin = time => MiB(Math.Min(Model.Size, Plan.Overhead + TouchedSince(now - time, time))),
        };
    }

    /// <summary>The largest set that it has worked on since then.</summary>
    public double LargestSetSince(TimeSpan time) =>
        Math.Max(Step.Set, _earlier.Find(earlier => earlier.LeftAt >= time).Set);

    private double TouchedSince(TimeSpan time, TimeSpan length) =>
        LargestSetSince(time) + (Guest.StreamingSpeed * length.TotalSeconds);
}
