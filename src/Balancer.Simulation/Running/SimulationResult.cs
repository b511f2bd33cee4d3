using Balancer.Core.Sizes;

namespace Balancer.Simulation.Running;

/// <summary>One scenario under one policy.</summary>
internal sealed record SimulationResult(string Policy, double Score, IReadOnlyList<GuestHistory> Guests)
{
    /// <summary>vmbal's moves. A baseline gives no reasons.</summary>
    public IReadOnlyList<Move> Moves { get; init; } = [];

    public IReadOnlyList<Relief> Reliefs { get; init; } = [];

    /// <summary>The most that the sizes ever added up to.</summary>
    public ByteSize LargestSum { get; init; }
}

internal sealed record GuestHistory(string Name, IReadOnlyList<SimulatedSecond> Seconds)
{
    public double Speed => SpeedOver(Seconds);

    /// <summary>Work done over work offered. A guest that is offered nothing loses nothing.</summary>
    public static double SpeedOver(IReadOnlyCollection<SimulatedSecond> seconds) =>
        seconds.Sum(second => second.Offered) is > 0 and var offered ? seconds.Sum(second => second.Done) / offered : 1;
}

/// <param name="Size">At the end of the second.</param>
internal readonly record struct SimulatedSecond(ByteSize Size, double Done, double Offered)
{
    public double Speed => Offered > 0 ? Done / Offered : 1;
}

internal sealed record Move(TimeSpan At, string Vm, ByteSize Target, string Reason);

/// <summary>A guest began to thrash while another had idle memory.</summary>
/// <param name="Wait">Until it first grew or, if it did not, until it stopped thrashing or the run ended.</param>
internal sealed record Relief(string Vm, TimeSpan Start, TimeSpan Wait, bool Grew);
