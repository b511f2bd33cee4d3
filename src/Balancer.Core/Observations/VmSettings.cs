using Balancer.Core.Sizes;

namespace Balancer.Core.Observations;

internal sealed record VmSettings
{
    public const int DefaultShares = 1000;

    public static readonly TimeSpan DefaultBootHold = TimeSpan.FromSeconds(120);

    /// <summary>Stating it is consent to lend that far with no net. Null is a quarter of its full size.</summary>
    public ByteSize? Min { get; init; }

    /// <summary>Null stands for the VM's full size.</summary>
    public ByteSize? Max { get; init; }

    /// <summary>The swap that its owner says it has, for a guest with no agent.</summary>
    public ByteSize? Swap { get; init; }

    public int Shares { get; init; } = DefaultShares;

    /// <summary>What it may lose by lending, where that is not the pool's limit. 1 lifts the limit.</summary>
    public double? MaxSlowdown { get; init; }

    /// <summary>VMs of one group have one fair share together, and lend to each other first.</summary>
    public string? Group { get; init; }

    /// <summary>How long after it boots the VM is not shrunk.</summary>
    public TimeSpan BootHold { get; init; } = DefaultBootHold;

    /// <summary>Whether it is left alone. It still counts against the pool.</summary>
    public bool OptsOut { get; init; }
}
