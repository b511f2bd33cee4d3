using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>Reads meminfo and vmstat each time, and what seldom changes every few seconds.</summary>
/// <param name="leavingSwap">Room in swap that is about to be removed, and so is no net.</param>
internal sealed class LinuxGauge(string root, TimeProvider time, Func<ByteSize> leavingSwap) : IMemoryGauge
{
    private const int ReadsPerZoneRefresh = 100;

    private static readonly TimeSpan RulesLast = TimeSpan.FromSeconds(5);

    private readonly MemoryReader _memory = new(root, ReadsPerZoneRefresh);
    private readonly KernelFile _vmstat = KernelFile.Open($"{root}/proc/vmstat");
    private readonly OomKills _kills = new(root);
    private ActivityReader? _activity;
    private AllocationRules? _rules;
    private long _rulesReadAt;

    public GaugeReading Read()
    {
        var vmstat = _vmstat.ReadAll();
        var balloon = ActivityReader.BalloonOf(vmstat);
        long? allKills = vmstat.LineAfter("oom_kill "u8) is { IsEmpty: false } line ? line.Number(0) : null;
        var isDue = _rules is null || time.GetElapsedTime(_rulesReadAt) >= RulesLast;
        if (isDue)
        {
            (_rules, _rulesReadAt) = (AllocationRules.Read(root), time.GetTimestamp());
        }

        var levels = _memory.Read(balloon);
        levels = levels with { SwapFree = ByteSize.Max(levels.SwapFree - leavingSwap(), ByteSize.Zero) };
        var promises = _memory.Promises;
        var net = new SafetyNet
        {
            SwapFree = levels.SwapFree,
            Anonymous = levels.Anonymous,
            Committed = promises.Committed,
            CommitLimit = _rules!.Enforced(promises.Limit - leavingSwap()),
            CommitLimitPerByte = _rules.CommitLimitPerByte,
            OomKills = allKills is { } kills ? _kills.OfTheGuest(kills, isDue) : null,
            DeflatesOnOom = _rules.DeflatesOnOom,
        };
        var touched = levels.Anonymous + levels.SwappedOut + promises.Locked;
        var allocations = new Allocations(levels.Size, promises.Available, touched, promises.Committed - touched);
        return new GaugeReading(levels, net, allocations);
    }

    public Activity ReadActivity() => (_activity ??= new ActivityReader(root, time)).Read().SinceBoot;

    public void Dispose()
    {
        _activity?.Dispose();
        _memory.Dispose();
        _vmstat.Dispose();
    }
}
