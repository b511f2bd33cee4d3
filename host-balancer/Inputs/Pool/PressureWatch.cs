using Balancer.Core.Sizes;
using Balancer.Planning;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Tells when the host swaps or stalls for want of memory, and remembers it for a while.</summary>
internal sealed class PressureWatch
{
    private const double StallShare = 0.1;

    private static readonly ByteSize SwappingPerSecond = ByteSize.FromMiB(4);
    private static readonly TimeSpan ShortestSpan = TimeSpan.FromSeconds(1);

    private readonly Backoff _wary = new(TimeSpan.FromMinutes(2), TimeSpan.FromHours(1));
    private (TimeSpan At, HostReading Host)? _last;

    /// <summary>The reading at which the present spell of pressure began, or null outside one.</summary>
    public HostReading? Onset { get; private set; }

    /// <param name="isLow">
    /// Whether little is available. If not, the swapping is some cgroup's at its own limit, which no VM can help.
    /// </param>
    public void Observe(TimeSpan now, HostReading host, bool isLow)
    {
        var (at, before) = _last ??= (now, host);
        if (now - at >= ShortestSpan)
        {
            var swaps = host.SwappedOut - before.SwappedOut > SwappingPerSecond * (now - at).TotalSeconds;
            var stalls = host.Stalled - before.Stalled > (now - at) * StallShare;
            if (isLow && (swaps || stalls))
            {
                _wary.Start(now);
            }

            _last = (now, host);
        }

        Onset = _wary.IsActive(now) ? Onset ?? host : null;
    }
}
