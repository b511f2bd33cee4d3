using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Balloons;

/// <summary>A new driver first goes to the size that the hypervisor asked for at the VM's start.</summary>
internal sealed class StartWatch(TimeProvider time)
{
    /// <summary>A size that has stood still for this long is not on its way anywhere.</summary>
    private static readonly TimeSpan SettlesWithin = TimeSpan.FromSeconds(2);

    private (ByteSize Size, long Since)? _standing;

    public bool HasSettled { get; private set; }

    public void Note(ByteSize size, bool hasArrived)
    {
        if (_standing is not { } standing || standing.Size != size)
        {
            _standing = standing = (size, time.GetTimestamp());
        }

        HasSettled |= hasArrived || time.GetElapsedTime(standing.Since) >= SettlesWithin;
    }
}
