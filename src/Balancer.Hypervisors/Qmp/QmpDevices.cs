using System.Text.Json;
using System.Text.RegularExpressions;

namespace Balancer.Hypervisors.Qmp;

/// <summary>The devices that were given to QEMU, with or without an id.</summary>
/// <param name="VirtioMemPaths">By the path of each one's memory back end.</param>
internal sealed partial record QmpDevices(
    string? BalloonPath, uint? VsockCid, bool HasHostDevice, IReadOnlyDictionary<string, string> VirtioMemPaths)
{
    private static readonly string[] Folders = ["/machine/peripheral", "/machine/peripheral-anon"];

    public IReadOnlyList<string> SerialPortPaths { get; private init; } = [];

    public static async Task<QmpDevices> ListAsync(QmpConnection connection, CancellationToken cancellation)
    {
        List<(string Path, string Type)> devices = [];
        foreach (var folder in Folders)
        {
            var children = await connection.ExecuteAsync("qom-list", new() { ["path"] = folder }, cancellation);
            devices.AddRange(children.EnumerateArray().Select(child => Describe(folder, child)));
        }

        // The address of a vhost-user-vsock is known to its back end alone, and means nothing to this host's kernel.
        uint? cid = PathsOf("vhost-vsock").FirstOrDefault() is { } vsock
            ? (await connection.GetPropertyAsync(vsock, "guest-cid", cancellation)).GetUInt32()
            : null;
        Dictionary<string, string> virtioMem = [];
        foreach (var path in PathsOf("virtio-mem"))
        {
            virtioMem[(await connection.GetPropertyAsync(path, "memdev", cancellation)).ToString()] = path;
        }

        return new QmpDevices(PathsOf("virtio-balloon").FirstOrDefault(), cid, PathsOf("vfio-").Any(), virtioMem)
        {
            SerialPortPaths = [.. PathsOf("virtserialport")],
        };

        IEnumerable<string> PathsOf(string kind) => devices
            .Where(device => device.Type.StartsWith($"child<{kind}", StringComparison.Ordinal))
            .Select(device => device.Path);
    }

    /// <summary>The Unix socket of qemu-guest-agent's port, if QEMU listens there and the guest has it open.</summary>
    public async Task<string?> FindQemuAgentAsync(QmpConnection connection, CancellationToken cancellation)
    {
        foreach (var port in SerialPortPaths)
        {
            if ((await connection.GetPropertyAsync(port, "name", cancellation)).ValueEquals(IGuestFileReader.PortName))
            {
                var label = (await connection.GetPropertyAsync(port, "chardev", cancellation)).ToString();
                return (await connection.ExecuteAsync("query-chardev", cancellation)).EnumerateArray()
                    .Where(end => end.GetProperty("label").ValueEquals(label))
                    .Where(end => end.GetProperty("frontend-open").GetBoolean())
                    .Select(end => ListeningSocket().Match(end.GetProperty("filename").ToString()))
                    .FirstOrDefault(match => match.Success)?.Groups["path"].Value;
            }
        }

        return null;
    }

    [GeneratedRegex("^(disconnected:)?unix:(?<path>.+),server(=on)?$")]
    private static partial Regex ListeningSocket();

    private static (string Path, string Type) Describe(string folder, JsonElement child) =>
        ($"{folder}/{child.GetProperty("name")}", child.GetProperty("type").ToString());
}
