using System.Xml.Linq;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>What vmbal attach changed in one copy of a domain, so that detach can tell it from the owner's.</summary>
/// <remarks>It is in the metadata, and so moves with the domain. A change is noted before it is made.</remarks>
internal sealed class AttachRecord(Domain domain, DomainCopy copy)
{
    /// <summary>The earlier value of something that was not there.</summary>
    public const string Absent = "absent";

    // libvirt keeps one element for each namespace, and the settings have the other one.
    private const string Namespace = "urn:vmbal:attach:1";

    /// <summary>What was there before attach changed it, or null if attach did not.</summary>
    public string? Before(string part) => (string?)Read().Attribute(part);

    /// <param name="before">Null forgets the part.</param>
    public void Note(string part, string? before)
    {
        var record = Read();
        if ((string?)record.Attribute(part) != before)
        {
            record.SetAttributeValue(part, before);
            domain.SetMetadata("vmbal-attach", Namespace, record.HasAttributes ? record : null, copy);
        }
    }

    private XElement Read() => new(
        "before",
        domain.ReadWhole(copy).Elements("metadata").Elements(XName.Get("before", Namespace))
            .Take(1).Attributes().Where(attribute => !attribute.IsNamespaceDeclaration));
}
