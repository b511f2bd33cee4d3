using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>What a VM's process holds.</summary>
/// <param name="Unreleased">What the guest has given up and the host has not got back.</param>
/// <param name="HeldAt">The size below which it is not shrunk, since that frees nothing; or null.</param>
internal sealed record ProcessFacts(ByteSize Resident, ByteSize Unreleased, ByteSize? HeldAt)
{
    public int Id { get; init; }

    /// <summary>What it holds beyond its size because the host has refilled the holes in its huge pages.</summary>
    public ByteSize Refilled { get; init; }

    /// <summary>How many processors' worth of time its guest has lately used. Null unless that is watched.</summary>
    public double? ProcessorShare { get; init; }

    public IReadOnlyList<string> Disks { get; init; } = [];
}
