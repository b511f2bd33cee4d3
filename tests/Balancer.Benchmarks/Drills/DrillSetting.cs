using Balancer.Lab;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Drills;

/// <summary>How one drill is to be run.</summary>
/// <param name="Name">Also the start of the names of its logs.</param>
/// <param name="LogDirectory">Where those go.</param>
internal sealed record DrillSetting(string Name, Hypervisor Hypervisor, string LogDirectory)
{
    /// <summary>Longer than balancing may take to resume, so that a hold started by mistake is a miss.</summary>
    public TimeSpan BootHold { get; init; } = 2 * DrillResult.ResumeLimit;

    /// <summary>A drill in which nothing moves for this long is broken off.</summary>
    public TimeSpan WaitLimit { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>How many times the fault is brought about.</summary>
    public int Repeats { get; init; } = 1;

    public int Seed { get; init; } = 1;

    /// <summary>For large guests that never reboot: no boot hold to wait out, and time for slow work.</summary>
    public DrillSetting ForBootedGuests() =>
        this with { BootHold = TimeSpan.FromSeconds(1), WaitLimit = 2 * Patience.Limit };
}
