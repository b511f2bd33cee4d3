using System.Xml.Linq;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>Turns on deflate-on-oom and free page reporting. libvirt can change neither in a running domain.</summary>
internal static class BalloonNet
{
    private const string On = "on";

    private static readonly string[] Switches = ["autodeflate", "freePageReporting"];

    public static bool IsOn(Domain domain, DomainCopy copy) =>
        BalloonOf(domain.ReadWhole(copy)) is { } balloon && Switches.All(name => IsOn(balloon, name));

    /// <returns>False if the definition had both already.</returns>
    public static bool TurnOn(Domain domain)
    {
        const string Wanted = "<memballoon model='virtio' autodeflate='on' freePageReporting='on'/>";
        if (!domain.IsPersistent())
        {
            throw new HypervisorException($"The domain has no definition to change. Create it again with {Wanted}.");
        }

        var balloon = BalloonOf(domain.ReadWhole(DomainCopy.Persistent))
            ?? throw new HypervisorException($"The domain has no virtio balloon. With virsh edit, give it {Wanted}.");
        var record = new AttachRecord(domain, DomainCopy.Persistent);
        var off = Array.FindAll(Switches, name => !IsOn(balloon, name));
        Array.ForEach(off, name => record.Note(name, (string?)balloon.Attribute(name) ?? AttachRecord.Absent));
        return Set(domain, off, _ => On);
    }

    /// <returns>False if there was nothing to put back. What the owner has changed since stays as it is.</returns>
    public static bool PutBack(Domain domain)
    {
        var record = new AttachRecord(domain, DomainCopy.Persistent);
        var balloon = BalloonOf(domain.ReadWhole(DomainCopy.Persistent));
        var ours = Array.FindAll(Switches, name => IsOn(balloon, name) && record.Before(name) is not null);
        var isChanged = Set(domain, ours, name => record.Before(name) == "off" ? "off" : null);
        Array.ForEach(Switches, name => record.Note(name, null));
        return isChanged;
    }

    private static bool Set(Domain domain, string[] switches, Func<string, string?> value)
    {
        var definition = domain.ReadWhole(DomainCopy.Persistent);
        if (switches.Length == 0 || BalloonOf(definition) is not { } balloon)
        {
            return false;
        }

        Array.ForEach(switches, name => balloon.SetAttributeValue(name, value(name)));
        domain.Redefine(definition);
        return true;
    }

    private static bool IsOn(XElement? balloon, string name) => (string?)balloon?.Attribute(name) == On;

    private static XElement? BalloonOf(XElement domain) => domain.Elements("devices").Elements("memballoon")
        .FirstOrDefault(balloon =>
            balloon.Attribute("model")?.Value.StartsWith("virtio", StringComparison.Ordinal) == true);
}
