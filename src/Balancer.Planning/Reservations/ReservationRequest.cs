using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>Memory that a client wants kept free. It is passed in every round; left out, it is released.</summary>
/// <param name="TimeLeft">Read only when the request is first seen, so that no later jump of a clock matters.</param>
internal sealed record ReservationRequest(string Id, ByteSize Size, TimeSpan TimeLeft)
{
    /// <summary>How long it lasts from its grant, whatever time is left then. Null leaves that time running.</summary>
    public TimeSpan? Hold { get; init; }

    /// <summary>The VM that takes the memory over once it runs.</summary>
    public string? Vm { get; init; }

    /// <summary>Whether an earlier run of the service granted it.</summary>
    public bool WasGranted { get; init; }
}
