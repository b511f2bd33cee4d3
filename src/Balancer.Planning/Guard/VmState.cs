namespace Balancer.Planning.Guard;

internal enum VmState
{
    /// <summary>At its target.</summary>
    Steady,

    Growing,

    Shrinking,

    /// <summary>Stalling for want of memory, with none on its way.</summary>
    ShortOfMemory,

    /// <summary>Booted too recently to be shrunk.</summary>
    BootHold,

    /// <summary>Its figures are missing, stale or absurd, so it is not shrunk.</summary>
    NoData,

    /// <summary>The hypervisor has not told its size lately.</summary>
    Unreachable,

    /// <summary>Paused, migrating or without a balloon driver.</summary>
    NotResizable,

    /// <summary>Its balloon did not inflate when it was told to.</summary>
    Stuck,

    /// <summary>It did not take memory that it was granted.</summary>
    GrowthFailed,

    /// <summary>Something else moves its balloon, so it is left alone.</summary>
    Contested,

    /// <summary>It holds more than its fair share and does not give it back, so it gets no more.</summary>
    KeepsLoan,

    /// <summary>Left alone at its owner's wish.</summary>
    OptedOut,
}
