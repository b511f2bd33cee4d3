using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Sensing;

/// <param name="Level">For the time until the next step.</param>
internal sealed record SensorStep(SensingLevel Level, MemoryLevels Levels, Activity SinceBoot, StallLevel Stall);

/// <summary>The life of every sensor. Each step makes those of these calls that are due, in this order.</summary>
internal interface ISensor
{
    /// <summary>A sentence about what it fails to see at present.</summary>
    string? Gap => null;

    /// <summary>Every step, so it must cost next to nothing.</summary>
    void Watch(SensorStep step) { }

    /// <summary>While evictions and reloads are followed, and at the step that ends that.</summary>
    void Follow(SensorStep step) { }

    /// <summary>While tracking sleeps, so it too must cost next to nothing.</summary>
    void Rest(SensorStep step) { }

    /// <summary>Tracking wakes.</summary>
    void Start(SensorStep step) { }

    /// <summary>While tracking is on.</summary>
    void Scan(SensorStep step) { }

    /// <summary>Tracking goes to sleep.</summary>
    void Stop() { }
}

/// <summary>Sees the references that go through page tables: to anonymous memory and to mapped files.</summary>
internal interface IMappedSensor : ISensor
{
    string Source { get; }

    PageAges Ages { get; }

    /// <summary>Ends an interval. Null if the sensor has seen nothing to go by.</summary>
    ReuseSample? Collect(MemoryLevels levels);
}
