using Microsoft.Extensions.Hosting.Systemd;

namespace Balancer.Host.Loop;

/// <summary>Tells systemd that the service is up, and then that it plans. Without systemd it says nothing.</summary>
internal sealed class Heartbeat(Snapshots snapshots, TimeProvider time)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(2);
    private static readonly ServiceState Alive = new("WATCHDOG=1");

    public async Task RunAsync(CancellationToken cancellation)
    {
        var systemd = new SystemdNotifier();
        systemd.Notify(ServiceState.Ready);
        using var timer = new PeriodicTimer(Interval, time);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            if (!snapshots.IsStalled)
            {
                systemd.Notify(Alive);
            }
        }
    }
}
