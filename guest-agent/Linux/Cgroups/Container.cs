using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cgroups;

/// <summary>One watched cgroup, with stacks of its own that are fed from the guest's sample.</summary>
internal sealed class Container(string name, Cgroup group, SamplePlan plan, double cachedReadSeconds, double uptime)
{
    private readonly CurveBuilder _builder = new(cachedReadSeconds);
    private Activity _intervalStart = group.ReadActivity(uptime);
    private Activity _reported = group.ReadActivity(uptime);

    public ReuseRecorder Mapped { get; } = plan.NewRecorder();

    public CacheRecorder Cache { get; } = new(plan.NewRecorder(), plan.NewGhosts(), plan.Stride);

    public void StartInterval(double uptime) => _intervalStart = group.ReadActivity(uptime);

    public void EndInterval(Activity guestSinceBoot, bool seesReads, bool seesLoads)
    {
        var (levels, total) = (group.ReadLevels(), group.ReadActivity(guestSinceBoot.Seconds));
        var (mapped, read, loads) = (Mapped.Collect(), Cache.Reuse.Collect(), Cache.CollectLoads());
        var period = total - _intervalStart;
        (_intervalStart, Cache.ResidentPages) = (total, levels.Unmapped.Pages);
        if (period.Seconds > 0)
        {
            var interval = new IntervalSample(
                levels,
                period with { FilePagesRead = Math.Max(period.FilePagesRead, loads.Total) },
                mapped ?? ReuseSample.Blind(levels.Mapped),
                (seesReads ? read : null) ?? ReuseSample.Blind(levels.Unmapped),
                new LoadSample(),
                seesLoads ? loads : null);
            _builder.Add(interval, guestSinceBoot);
        }
    }

    public ContainerReport Report(double uptime)
    {
        var (levels, total) = (group.ReadLevels(), group.ReadActivity(uptime));
        var stall = _builder.StallShare(total - _reported);
        _reported = total;
        return new ContainerReport(name, levels.Anonymous, levels.Resident - levels.Anonymous, stall)
        {
            Measurement = _builder.Measurement,
        };
    }
}
