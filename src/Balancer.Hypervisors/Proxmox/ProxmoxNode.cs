using System.Collections.Concurrent;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>What a node's VMs share, above all its budget of ten requests a second.</summary>
/// <remarks>
/// pvedaemon has three workers for everything, and pveproxy logs each request. The two lists take 1.5 a second. Each
/// other kind of request has a part of the rest, and on a full node a VM waits longer for its turn.
/// </remarks>
internal sealed class ProxmoxNode(ProxmoxApi api, TimeProvider time)
{
    /// <summary>Proxmox has the driver take a sample this often.</summary>
    public static readonly TimeSpan SampleInterval = TimeSpan.FromSeconds(2);

    private const double MonitorCallsPerSecond = 4;
    private const double ConfigsPerSecond = 1;

    /// <summary>A visit to qemu-guest-agent reads about five files.</summary>
    private const double VisitsPerSecond = 0.5;

    /// <summary>pvestatd's, where the node states none or does not tell.</summary>
    private const double DefaultBallooningTarget = 0.8;

    private static readonly TimeSpan ShortestConfigInterval = TimeSpan.FromSeconds(30);

    private long? _targetAskedAt;

    public ProxmoxApi Api => api;

    /// <summary>The status of every running VM, by its id.</summary>
    public SharedSurvey<Dictionary<string, ProxmoxStatus>> Statuses { get; } = new(time);

    /// <summary>Those of all the running VMs.</summary>
    public ConcurrentDictionary<ProxmoxRun, string> AgentSockets { get; } = [];

    public int VmCount { get; set; }

    public double BallooningTarget { get; private set; } = DefaultBallooningTarget;

    public TimeSpan MonitorInterval => TimeSpan.FromSeconds(Math.Max(VmCount / MonitorCallsPerSecond, 1));

    public TimeSpan VisitInterval => TimeSpan.FromSeconds(VmCount / VisitsPerSecond);

    public TimeSpan ConfigInterval =>
        TimeSpan.FromSeconds(Math.Max(VmCount / ConfigsPerSecond, ShortestConfigInterval.TotalSeconds));

    /// <summary>It holds up no list: the long one waits for every QEMU, also for one that hangs.</summary>
    public void Survey(CancellationToken cancellation) => Statuses.Refresh(SampleInterval, async () =>
    {
        var statuses = await api.GetAsync("?full=1", ProxmoxStatus.AllIn, cancellation);
        if (statuses.Values.Any(status => status.IsAutoBallooned)
            && (_targetAskedAt is not { } askedAt || time.GetElapsedTime(askedAt) >= ShortestConfigInterval))
        {
            _targetAskedAt = time.GetTimestamp();
            await ReadTargetAsync(cancellation);
        }

        return statuses;
    });

    private async Task ReadTargetAsync(CancellationToken cancellation)
    {
        try
        {
            BallooningTarget = await api.GetBallooningTargetAsync(cancellation) is { } target and >= 0 and <= 1
                ? target
                : DefaultBallooningTarget;
        }
        catch (HypervisorException)
        {
            // A token of the operator's own making may lack Sys.Audit, and the last target is then the best guess.
        }
    }
}
