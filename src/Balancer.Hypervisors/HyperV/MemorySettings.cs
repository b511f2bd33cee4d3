using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>A VM's Msvm_MemorySettingData. A change keeps every other property as it was read.</summary>
internal sealed record MemorySettings(CimObject Instance)
{
    private const int BytesPerMiB = 1 << 20;
    private const int DefaultBuffer = 20;
    private const int DefaultWeight = 5000;

    public bool IsDynamic => Instance.Flag("DynamicMemoryEnabled");

    public bool HasHugePages => Instance.Flag("HugePagesEnabled");

    /// <summary>The size that it starts with. Under static memory it is also the size that it is to have now.</summary>
    public ByteSize Quantity =>
        SizeOf("VirtualQuantity") ?? throw new InvalidDataException("it has no VirtualQuantity");

    public ByteSize? Minimum => SizeOf("Reservation");

    public ByteSize? Maximum => SizeOf("Limit");

    /// <summary>In percent of the demand.</summary>
    public int Buffer => (int)(Instance.Number("TargetMemoryBuffer") ?? DefaultBuffer);

    public int Weight => (int)(Instance.Number("Weight") ?? DefaultWeight);

    public MemorySettings WithQuantity(ByteSize size) =>
        new(Instance.With("VirtualQuantity", (ulong)(size.Bytes / BytesPerMiB)));

    public MemorySettings WithSteering(int buffer, int weight) =>
        new(Instance.With("TargetMemoryBuffer", (uint)buffer).With("Weight", (uint)weight));

    private ByteSize? SizeOf(string name) =>
        Instance.Number(name) is { } mib and > 0 ? CredibleSize.Of(name, mib, BytesPerMiB) : null;
}
