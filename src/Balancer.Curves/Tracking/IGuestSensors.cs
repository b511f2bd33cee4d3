using Balancer.Core.Reports;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

internal enum SensingLevel
{
    /// <summary>Only what costs next to nothing is gathered: the ages of pages.</summary>
    Off,

    /// <summary>Only evictions and reloads are followed, to keep the ghost stacks in order.</summary>
    Ghosts,

    /// <summary>References are sampled too.</summary>
    Full,
}

/// <summary>What the tracking logic needs from an operating system, real or simulated.</summary>
internal interface IGuestSensors
{
    IReadOnlyList<string> Sources { get; }

    IReadOnlyList<string> Gaps { get; }

    IReadOnlyList<ContainerReport> ReadContainers() => [];

    /// <summary>The number of pages that each sampled page stands for.</summary>
    int Stride => 1;

    /// <summary>Of anonymous memory and mapped files. Null if they are not kept.</summary>
    PageAges? MappedAges => null;

    /// <summary>Of the pages that are reached through read(). Null if they are not kept.</summary>
    PageAges? ReadAges => null;

    /// <summary>What reading one cached page takes on this machine.</summary>
    double CachedReadSeconds { get; }

    /// <summary>The hardware event that <see cref="ReadHardwareCounter"/> counts, or null if there is none.</summary>
    string? HardwareCounter { get; }

    /// <summary>The pages that ever came back from a ghost stack.</summary>
    long Reloads { get; }

    double ReadHardwareCounter();

    (MemoryLevels Levels, Activity SinceBoot) ReadVitals();

    /// <summary>Sets the level and takes in what the sensors have seen. Called every step.</summary>
    void Sense(SensingLevel level, MemoryLevels levels, Activity sinceBoot, StallLevel stall);

    /// <summary>Has what came back from disk before read back now, where the system allows.</summary>
    void ExpectJob() { }

    /// <summary>Ends an interval at <see cref="SensingLevel.Full"/>.</summary>
    IntervalSample Collect(MemoryLevels levels, Activity period);
}
