using Balancer.Curves.Stacks;

namespace Balancer.Agent.Sensing;

internal enum MappedSource
{
    Auto,
    Idle,
    Damon,
    Referenced,
}

/// <summary>The choices that the command line leaves open. The defaults suit every guest.</summary>
internal sealed record SensorOptions
{
    public const double DefaultCpuBudget = 0.01;

    /// <summary>The most pages of each kind that are sampled, or null to go by the guest's size.</summary>
    public int? Samples { get; init; }

    /// <summary>The share of one processor that counts of referenced bits may take, or null for no limit.</summary>
    public double? CpuBudget { get; init; } = DefaultCpuBudget;

    public Func<ILruStack> NewStack { get; init; } = () => new TreeStack();

    /// <summary>The event that wakes tracking, or null to use the kernel's own counters.</summary>
    public PerfEvent? Counter { get; init; } = PerfEvent.DtlbMisses;

    public MappedSource MappedSource { get; init; }

    /// <summary>Whether pages in use are read back from swap after the guest has grown.</summary>
    public bool WarmsUp { get; init; }

    /// <summary>Whether the largest cgroups are measured, beside those that are named.</summary>
    public bool FindsContainers { get; init; }

    public IReadOnlyList<string> NamedContainers { get; init; } = [];
}
