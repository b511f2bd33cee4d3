using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>What a VM's owner had configured before vmbal first overwrote it.</summary>
/// <param name="Lowest">With the next, the range of start-up sizes that vmbal may have left.</param>
internal sealed record OwnerSettings(ByteSize Startup, ByteSize Lowest, ByteSize Highest, int Buffer, int Weight)
{
    public static OwnerSettings In(MemorySettings memory) =>
        new(memory.Quantity, memory.Quantity, memory.Quantity, memory.Buffer, memory.Weight);

    /// <summary>A size that vmbal cannot have written is the owner's new wish.</summary>
    public bool Explains(MemorySettings memory) => memory.Quantity >= Lowest && memory.Quantity <= Highest;
}

/// <summary>Keeps them by VM id. A change is on the disk when its call returns.</summary>
/// <remarks>A change fails with <see cref="HypervisorException"/>.</remarks>
internal interface IOwnerStore
{
    OwnerSettings? Find(Guid vm);

    /// <param name="settings">Null forgets the VM.</param>
    Task SetAsync(Guid vm, OwnerSettings? settings, CancellationToken cancellation);
}
