namespace Balancer.Hypervisors;

/// <summary>A call to a hypervisor failed. The message is a sentence for the operator.</summary>
internal class HypervisorException(string message, Exception? cause = null) : Exception(message, cause)
{
    /// <summary>Whether nothing is there to answer, as opposed to something that is hung or broken.</summary>
    public bool IsAbsent { get; init; }
}
