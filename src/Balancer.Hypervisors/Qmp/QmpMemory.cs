using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.VirtioMem;

namespace Balancer.Hypervisors.Qmp;

/// <summary>A VM's memory devices. The balloon counts boot memory and DIMMs, but no other kind.</summary>
internal sealed record QmpMemory(ByteSize Dimms, IReadOnlyList<MemoryDevice> VirtioMem)
{
    public static async Task<QmpMemory> QueryAsync(QmpConnection connection, CancellationToken cancellation)
    {
        var devices = await connection.ExecuteAsync("query-memory-devices", cancellation);
        var dimms = OfType("dimm").Total(dimm => SizeOf(dimm, "size"));
        return new QmpMemory(dimms, [.. OfType("virtio-mem").Select(Read)]);

        IEnumerable<JsonElement> OfType(string type) => devices.EnumerateArray()
            .Where(device => device.GetProperty("type").ValueEquals(type))
            .Select(device => device.GetProperty("data"));
    }

    public static ByteSize SizeOf(JsonElement parent, string name, bool mayBeZero = false) =>
        CredibleSize.Of(name, parent.GetProperty(name).GetInt64(), mayBeZero: mayBeZero);

    /// <summary>A device need not have an id, but each has a back end of its own.</summary>
    private static MemoryDevice Read(JsonElement data) => new(
        Address: data.GetProperty("memdev").ToString(),
        Capacity: SizeOf(data, "max-size"),
        Block: SizeOf(data, "block-size"),
        Requested: SizeOf(data, "requested-size", mayBeZero: true),
        Plugged: SizeOf(data, "size", mayBeZero: true));
}
