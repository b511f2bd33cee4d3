using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>Leaves out of the kernel's count the kills for a cgroup's own limit, which no balloon caused.</summary>
/// <remarks>
/// A cgroup of version 2 counts, with those below it, the times that a limit ran out (oom) and the kills for any cause
/// (oom_kill). Kills are put down to a limit only where both rose together.
/// </remarks>
internal sealed class OomKills(string root)
{
    private Dictionary<string, (long RanOut, long Kills)> _cgroups = [];
    private long _all;
    private long _ofTheGuest;

    /// <param name="all">The kernel's count.</param>
    /// <param name="refresh">Set now and then, so that a limit that ran out long ago excuses no later kill.</param>
    public long OfTheGuest(long all, bool refresh)
    {
        if (all == _all && !refresh)
        {
            return _ofTheGuest;
        }

        var before = _cgroups;
        _cgroups = KernelFile.Directories($"{root}/sys/fs/cgroup").ToDictionary(cgroup => cgroup, EventsOf);
        long forLimits = 0;
        foreach (var (cgroup, now) in _cgroups)
        {
            var earlier = before.GetValueOrDefault(cgroup);
            forLimits += now.RanOut > earlier.RanOut ? Math.Max(now.Kills - earlier.Kills, 0) : 0;
        }

        _ofTheGuest += Math.Max(all - _all - forLimits, 0);
        _all = all;
        return _ofTheGuest;
    }

    private static (long RanOut, long Kills) EventsOf(string cgroup)
    {
        var text = KernelFile.ReadOnce($"{cgroup}/memory.events");
        return (text.Figure("oom "u8), text.Figure("oom_kill "u8));
    }
}
