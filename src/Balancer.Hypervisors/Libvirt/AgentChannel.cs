using System.Xml.Linq;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>Gives a domain the serial port that the agent speaks on, and takes it away again.</summary>
internal static class AgentChannel
{
    private const string Channel = "channel";
    private const string Controller = "controller";

    // With no path, libvirt puts the socket where its security drivers allow it.
    private const string Port = $"""
        <channel type='unix'><source mode='bind'/><target type='virtio' name='{DomainXml.AgentPortName}'/></channel>
        """;

    /// <returns>False if that copy of the domain had the port already.</returns>
    public static bool Add(Domain domain, DomainCopy copy)
    {
        var xml = domain.Describe(copy);
        if (xml.HasAgentPort)
        {
            return xml.AgentPortListens
                ? false
                : throw new HypervisorException(
                    $"The domain's channel {DomainXml.AgentPortName} is not a Unix socket with mode='bind'. "
                    + "Remove it, and attach again.");
        }

        // libvirt adds a missing controller to a definition, but cannot plug one into a running domain.
        if (copy == DomainCopy.Live && !xml.HasSerialController)
        {
            var remedy = domain.IsPersistent()
                ? "Shut it down and start it again: a reboot is not enough."
                : "Create it again with <controller type='virtio-serial'/>.";
            throw new HypervisorException(
                $"The running domain has no virtio-serial controller, and libvirt cannot plug one in. {remedy}");
        }

        var record = new AttachRecord(domain, copy);
        record.Note(Channel, AttachRecord.Absent);
        if (!xml.HasSerialController)
        {
            record.Note(Controller, AttachRecord.Absent);
        }

        domain.Attach(Port, copy, $"add the channel to {PlaceOf(copy)}");
        return true;
    }

    /// <returns>False if that copy of the domain has no port that <see cref="Add"/> gave it.</returns>
    public static bool Remove(Domain domain, DomainCopy copy)
    {
        var record = new AttachRecord(domain, copy);
        var port = record.Before(Channel) is null
            ? null
            : Devices(domain, copy).Elements(Channel)
                .FirstOrDefault(channel => Target(channel, "name") == DomainXml.AgentPortName);
        if (port is not null)
        {
            domain.Detach(port, copy, $"remove the channel from {PlaceOf(copy)}");
        }

        // A running domain cannot give up its controller.
        if (copy == DomainCopy.Persistent && record.Before(Controller) is not null)
        {
            RemoveUnusedController(domain);
        }

        record.Note(Channel, null);
        record.Note(Controller, null);
        return port is not null;
    }

    private static void RemoveUnusedController(Domain domain)
    {
        var devices = Devices(domain, DomainCopy.Persistent);
        var isUsed = devices.Elements(Channel).Concat(devices.Elements("console"))
            .Any(port => Target(port, "type") == "virtio");
        var controller = devices.Elements(Controller)
            .FirstOrDefault(one => (string?)one.Attribute("type") == "virtio-serial");
        if (!isUsed && controller is not null)
        {
            domain.Detach(controller, DomainCopy.Persistent, "remove the channel's controller");
        }
    }

    private static XElement Devices(Domain domain, DomainCopy copy) =>
        domain.ReadWhole(copy).Element("devices") ?? new XElement("devices");

    private static string? Target(XElement port, string attribute) =>
        port.Element("target")?.Attribute(attribute)?.Value;

    private static string PlaceOf(DomainCopy copy) =>
        copy == DomainCopy.Live ? "the running domain" : "the domain's definition";
}
