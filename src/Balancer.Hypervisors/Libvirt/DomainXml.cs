using System.Xml;
using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.VirtioMem;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>What matters here of a domain's XML, as libvirt writes it: with every size in KiB.</summary>
internal sealed record DomainXml
{
    public const string AgentPortName = "org.vmbal.agent.0";
    public const string MetadataNamespace = "urn:vmbal:1";

    private const string NovaNamespace = "http://openstack.org/xmlns/libvirt/nova/";

    /// <summary>libvirt's own limit on a string in a reply.</summary>
    private const int MaxLength = 4 << 20;

    /// <summary>Copying an element recurses, and libvirt's own parser stops here too.</summary>
    private const int MaxDepth = 256;

    /// <summary>Its boot memory and DIMMs, with the balloon empty.</summary>
    public required ByteSize Memory { get; init; }

    public ByteSize Dimms { get; init; }

    public ByteSize Boot => Memory.Beyond(Dimms);

    public ByteSize Requested => VirtioMem.Total(device => device.Requested);

    /// <summary>What vmbal noted in a running domain before it first resized it.</summary>
    public OwnersSize? Noted { get; init; }

    /// <summary>Of its memory, what QEMU last announced in a live copy; else what to start with.</summary>
    public required ByteSize CurrentMemory { get; init; }

    /// <summary>The address of each is its XML.</summary>
    public IReadOnlyList<MemoryDevice> VirtioMem { get; init; } = [];

    public bool DeflatesOnOom { get; init; }

    /// <summary>What in its make-up rules ballooning out.</summary>
    public IReadOnlyList<ResizeObstacle> Obstacles { get; init; } = [];

    /// <summary>Whether the host keeps all of its memory, wherever the balloon is.</summary>
    public bool IsPinned => Obstacles.Any(obstacle => obstacle.PinsMemory());

    /// <summary>Seconds between the balloon driver's samples, or 0 if it takes none.</summary>
    public int StatisticsPeriod { get; init; }

    public bool HasSerialController { get; init; }

    /// <summary>Whether a port has the agent's name, of whatever type.</summary>
    public bool HasAgentPort { get; init; }

    /// <summary>Whether that port is a Unix socket on which QEMU listens.</summary>
    public bool AgentPortListens { get; init; }

    /// <summary>That socket. libvirt chooses a path at each start, so only a live copy is sure to have one.</summary>
    public string? AgentSocket { get; init; }

    /// <summary>Only a live copy is sure to have an address that libvirt chooses.</summary>
    public uint? VsockCid { get; init; }

    public bool HasDisks { get; init; }

    /// <summary>Whether the guest has opened the port of qemu-guest-agent.</summary>
    public bool HasQemuAgent { get; init; }

    /// <summary>The #words of its description, and the flavor and project that OpenStack gave it.</summary>
    public IReadOnlyList<string> Tags { get; init; } = [];

    /// <summary>vmbal's element among the domain's metadata.</summary>
    public XElement? Metadata { get; init; }

    public static DomainXml Parse(string text)
    {
        try
        {
            RequireLimits(text);
            return From(XElement.Parse(text));
        }
        catch (Exception exception)
            when (exception is XmlException or FormatException or OverflowException or InvalidDataException)
        {
            throw new HypervisorException($"The domain's XML cannot be read: {exception.Message}", exception);
        }
    }

    /// <summary>The XML that makes libvirt ask for the device's requested size, and change nothing else.</summary>
    public static string UpdateOf(MemoryDevice device)
    {
        var element = XElement.Parse(device.Address);
        element.Element("target")!.Element("requested")!.SetValue(device.Requested.Bytes / 1024);
        return element.ToString();
    }

    private static void RequireLimits(string text)
    {
        var settings = new XmlReaderSettings { MaxCharactersInDocument = MaxLength };
        using var reader = XmlReader.Create(new StringReader(text), settings);
        while (reader.Read())
        {
            if (reader.Depth > MaxDepth)
            {
                throw new FormatException($"It is nested more than {MaxDepth} deep.");
            }
        }
    }

    private static MemoryDevice ReadVirtioMem(XElement device)
    {
        var target = device.Element("target") ?? throw new FormatException("A virtio-mem device has no <target>.");
        return new MemoryDevice(
            device.ToString(),
            Capacity: SizeOf(target, "size"),
            Block: SizeOf(target, "block"),
            Requested: SizeOf(target, "requested", mayBeZero: true),
            Plugged: target.Element("current") is null ? ByteSize.Zero : SizeOf(target, "current", mayBeZero: true));
    }

    private static DomainXml From(XElement domain)
    {
        var devices = domain.Elements("devices");
        var port = devices.Elements("channel")
            .FirstOrDefault(channel => Value(channel.Element("target"), "name") == AgentPortName);

        // A socket with no source is one that libvirt makes, and QEMU listens on.
        var source = port?.Element("source");
        var listens = Value(port, "type") == "unix" && (source is null || Value(source, "mode") == "bind");

        // libvirt counts the capacity of virtio-mem in <memory>, and what is plugged in <currentMemory>.
        List<MemoryDevice> virtioMem =
            [.. devices.Elements("memory").Where(item => Value(item, "model") == "virtio-mem").Select(ReadVirtioMem)];
        var memory = CredibleSize.Of(
            "memory", (SizeOf(domain, "memory") - virtioMem.Total(device => device.Capacity)).Bytes);
        var current = SizeOf(domain, "currentMemory").Beyond(virtioMem.Total(device => device.Plugged));
        return new DomainXml
        {
            Memory = memory,
            CurrentMemory = current.AtMost(memory),
            Dimms = devices.Elements("memory").Where(item => Value(item, "model") == "dimm").Elements("target")
                .Total(target => SizeOf(target, "size")),
            Noted = OwnersSize.From(
                domain.Elements("metadata").Elements(XName.Get("owner", OwnersSize.Namespace)).FirstOrDefault()),
            VirtioMem = virtioMem,
            DeflatesOnOom = Value(devices.Elements("memballoon").FirstOrDefault(), "autodeflate") == "on",
            Obstacles = [.. FindObstacles(domain)],
            StatisticsPeriod =
                (int?)devices.Elements("memballoon").Elements("stats").Attributes("period").FirstOrDefault() ?? 0,
            HasSerialController = devices.Elements("controller").Any(item => Value(item, "type") == "virtio-serial"),
            HasAgentPort = port is not null,
            AgentPortListens = listens,
            AgentSocket = listens ? Value(source, "path") : null,
            VsockCid = (uint?)devices.Elements("vsock").Elements("cid").Attributes("address").FirstOrDefault(),
            HasDisks = devices.Elements("disk").Any(),
            HasQemuAgent = devices.Elements("channel").Elements("target").Any(target =>
                Value(target, "name") == IGuestFileReader.PortName && Value(target, "state") == "connected"),
            Tags = TagList.Of([.. TagList.In((string?)domain.Element("description")), .. NovaTags(domain)]),
            Metadata = domain.Elements("metadata").Elements()
                .FirstOrDefault(element => element.Name.NamespaceName == MetadataNamespace),
        };
    }

    /// <summary>Nova's namespace ends in a version, which has changed.</summary>
    private static IEnumerable<string> NovaTags(XElement domain) => domain.Elements("metadata").Elements()
        .Where(element => element.Name.NamespaceName.StartsWith(NovaNamespace, StringComparison.Ordinal))
        .Descendants()
        .Select(element => element.Name.LocalName switch
        {
            "flavor" => $"flavor:{Value(element, "name")}",
            "project" => $"project:{element.Value}",
            _ => "",
        });

    private static IEnumerable<ResizeObstacle> FindObstacles(XElement domain)
    {
        var (devices, backing) = (domain.Elements("devices"), domain.Elements("memoryBacking"));
        if (devices.Elements().Any(MapsGuestMemory))
        {
            yield return ResizeObstacle.HostDevice;
        }

        if (backing.Elements("hugepages").Any())
        {
            yield return ResizeObstacle.HugePages;
        }

        // Encrypted memory is pinned.
        if (backing.Elements("locked").Any() || domain.Elements("launchSecurity").Any())
        {
            yield return ResizeObstacle.LockedMemory;
        }

        // libvirt counts these in a domain's size and QEMU's balloon does not, so a target would mean two things.
        if (devices.Elements("memory").Any(device => Value(device, "model") is not ("dimm" or "virtio-mem")))
        {
            yield return ResizeObstacle.MemoryDevice;
        }

        var balloon = Value(devices.Elements("memballoon").FirstOrDefault(), "model") ?? "none";
        if (!balloon.StartsWith("virtio", StringComparison.Ordinal))
        {
            yield return ResizeObstacle.NoBalloonDevice;
        }
    }

    /// <summary>Hardware that reaches the guest's memory directly needs all of it in place. USB does not.</summary>
    private static bool MapsGuestMemory(XElement device) => (device.Name.LocalName, Value(device, "type"))
        is ("hostdev", "pci" or "mdev") or ("interface", "hostdev" or "vdpa") or ("disk", "nvme" or "vhostvdpa");

    private static string? Value(XElement? element, string attribute) => element?.Attribute(attribute)?.Value;

    private static ByteSize SizeOf(XElement parent, string name, bool mayBeZero = false) => CredibleSize.Of(
        name, (long?)parent.Element(name) ?? throw new FormatException($"It has no <{name}>."), 1024, mayBeZero);
}
