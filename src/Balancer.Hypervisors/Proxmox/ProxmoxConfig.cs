using System.Text.Json;
using System.Text.RegularExpressions;
using Balancer.Hypervisors.Libvirt;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>What matters here of a VM's configuration.</summary>
internal sealed partial record ProxmoxConfig
{
    /// <summary>What in its make-up rules ballooning out.</summary>
    public IReadOnlyList<ResizeObstacle> Obstacles { get; init; } = [];

    /// <summary>Whether the host keeps all of its memory, wherever the balloon is.</summary>
    public bool IsPinned => Obstacles.Any(obstacle => obstacle.PinsMemory());

    public bool HasBalloon => !Obstacles.Contains(ResizeObstacle.NoBalloonDevice);

    /// <summary>The option "args", which Proxmox appends to QEMU's command line.</summary>
    public string Arguments { get; init; } = "";

    /// <summary>Proxmox makes the balloon device itself, so only a -global argument can ask for it.</summary>
    public bool DeflatesOnOom { get; init; }

    public bool HasAgentPort { get; init; }

    /// <summary>The Unix socket of that port, if QEMU listens on it.</summary>
    public string? AgentSocket { get; init; }

    public uint? VsockCid { get; init; }

    public bool IsTemplate { get; init; }

    /// <summary>That of its SMBIOS, which a clone gets anew. Its vmgenid would also change at each rollback.</summary>
    public Guid? Uuid { get; init; }

    /// <summary>Whether it has a port for qemu-guest-agent. Proxmox does not say whether one runs.</summary>
    public bool HasQemuAgent { get; init; }

    public static ProxmoxConfig From(JsonElement config)
    {
        var text = config.Text("args") ?? "";
        List<string> arguments =
            [.. Word().Matches(text).Select(word => word.Value.Replace("'", "").Replace("\"", ""))];
        var port = QemuOptions.Devices(arguments, "virtserialport")
            .FirstOrDefault(device => device.GetValueOrDefault("name") == DomainXml.AgentPortName);
        var socket = QemuOptions.Find(arguments, "chardev").FirstOrDefault(chardev =>
            port?.GetValueOrDefault("chardev") is { } id
            && chardev.GetValueOrDefault("id") == id
            && chardev.GetValueOrDefault("server") is "on" or "yes" or "true");
        var cid = QemuOptions.Devices(arguments, "vhost-vsock").FirstOrDefault()?.GetValueOrDefault("guest-cid");
        return new ProxmoxConfig
        {
            Obstacles = [.. FindObstacles(config, arguments)],
            Arguments = text,
            IsTemplate = config.Text("template") == "1",
            Uuid = Guid.TryParse(Part(config.Text("smbios1"), "uuid"), out var uuid) ? uuid : null,
            HasQemuAgent = config.Text("agent")?.Split(',')
                .Any(part => part.Replace("enabled=", "") is "1" or "on" or "yes" or "true") == true,
            DeflatesOnOom = QemuOptions.Find(arguments, "global").Any(TurnsOnDeflation),
            HasAgentPort = port is not null,
            AgentSocket = socket?.GetValueOrDefault("path"),

            // QEMU reads a leading zero as octal, and a wrong address would be another VM's.
            VsockCid = cid is [not '0', ..] && uint.TryParse(cid, out var address) ? address : null,
        };
    }

    private static string? Part(string? option, string key) => option?.Split(',')
        .FirstOrDefault(part => part.StartsWith($"{key}=", StringComparison.Ordinal))?[(key.Length + 1)..];

    /// <summary>It is written as "driver.property=value", or with those three as keys.</summary>
    private static bool TurnsOnDeflation(Dictionary<string, string> global)
    {
        const string Property = "deflate-on-oom";

        var value = global.GetValueOrDefault("property") == Property
            ? global.GetValueOrDefault("value")
            : global.FirstOrDefault(item => item.Key.EndsWith($".{Property}", StringComparison.Ordinal)).Value;
        return value is "on" or "yes" or "true";
    }

    private static IEnumerable<ResizeObstacle> FindObstacles(JsonElement config, List<string> arguments)
    {
        if (config.EnumerateObject().Any(option => option.Name.StartsWith("hostpci", StringComparison.Ordinal))
            || QemuOptions.Devices(arguments, "vfio-").Any())
        {
            yield return ResizeObstacle.HostDevice;
        }

        if (config.Text("hugepages") is not null)
        {
            yield return ResizeObstacle.HugePages;
        }

        // Encrypted memory is pinned.
        if ((config.Text("amd-sev") ?? config.Text("intel-tdx")) is not null
            || arguments.Exists(argument => argument.Contains("mem-lock=on", StringComparison.Ordinal)))
        {
            yield return ResizeObstacle.LockedMemory;
        }

        // Proxmox does not know of such a device, and lets no token resize it.
        if (QemuOptions.Devices(arguments, "virtio-mem").Any())
        {
            yield return ResizeObstacle.MemoryDevice;
        }

        if (config.Number("balloon") == 0)
        {
            yield return ResizeObstacle.NoBalloonDevice;
        }
    }

    [GeneratedRegex("""(?:[^\s'"]|'[^']*'|"[^"]*")+""", RegexOptions.NonBacktracking)]
    private static partial Regex Word();
}
