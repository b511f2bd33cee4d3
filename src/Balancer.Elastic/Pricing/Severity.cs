namespace Balancer.Elastic;

/// <summary>What memory is worth at one moment.</summary>
public readonly record struct Severity
{
    /// <summary>
    /// The seconds a second that a GiB must save to be worth keeping. Zero while memory is plentiful.
    /// </summary>
    public double PricePerGiB { get; init; }

    /// <summary>What can be allocated without paging, after any announced shrink. Negative in a shortage.</summary>
    public long RoomBytes { get; init; }

    /// <summary>What the host has announced that it is about to take.</summary>
    public long ShrinkBytes { get; init; }

    /// <summary>Whether vmbal's agent gave it. Otherwise it comes from the kernel's signals alone.</summary>
    public bool FromAgent { get; init; }

    /// <summary>What all the guest's applications have said that they could give up.</summary>
    internal long HeldByAllBytes { get; init; }
}
