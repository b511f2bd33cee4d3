using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents;

/// <summary>How much of the host one guest may use. It belongs to the VM, so reconnecting does not refill it.</summary>
internal sealed class AgentAllowance(TimeProvider time)
{
    public const int KiBPerSecond = 128;
    public const int ConnectionsPerSecond = 1;

    public TokenBucket Bytes { get; } = new(time, KiBPerSecond * 1024, burst: 2 * KiBPerSecond * 1024);

    public TokenBucket Messages { get; } = new(time, AgentProtocol.MessagesPerSecond, AgentProtocol.MessageBurst);

    public TokenBucket Connections { get; } = new(time, ConnectionsPerSecond, burst: 10);

    /// <summary>Each one runs the control loop out of turn.</summary>
    public TokenBucket UrgentReports { get; } = new(time, perSecond: 1, burst: 3);

    /// <summary>The same for the start of a burst, which must not wait because the guest stalled before.</summary>
    public TokenBucket NewBursts { get; } = new(time, perSecond: 1, burst: 3);

    public TokenBucket LogLines { get; } = new(time, perSecond: 1.0 / 60, burst: 10);
}
