using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>What a poller last learnt. Times are <see cref="TimeProvider"/> timestamps.</summary>
internal sealed record PollerState
{
    /// <summary>The last reading that succeeded, however old.</summary>
    public VmReading? Reading { get; init; }

    /// <summary>When that reading was asked for: the VM had that size at some moment since.</summary>
    public long AskedAt { get; init; }

    /// <summary>When the VM's process started, if that is known.</summary>
    public long? StartedAt { get; init; }

    /// <summary>What it has lately read from its disks, if they are watched.</summary>
    public ByteSize? ReadPerSecond { get; init; }

    public ByteSize? AcknowledgedTarget { get; init; }

    public long AcknowledgedAt { get; init; }

    /// <summary>Why the last call failed, or null if it did not.</summary>
    public string? Problem { get; init; }

    /// <summary>Whether it failed because nothing listens where the VM was.</summary>
    public bool IsAbsent { get; init; }
}
