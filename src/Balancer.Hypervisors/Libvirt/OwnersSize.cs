using System.Xml.Linq;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>The sizes that a domain's owner defined.</summary>
/// <remarks>
/// Targets overwrite them in the running domain's XML, and OpenStack makes a definition of that at each migration. So
/// before a first target they are noted in the running domain's metadata, and go wherever its XML goes.
/// </remarks>
/// <param name="Boot">Its memory without any devices.</param>
/// <param name="Current">Of that and the DIMMs, what it is to start with.</param>
/// <param name="Requested">What its virtio-mem devices are to plug.</param>
internal sealed record OwnersSize(ByteSize Boot, ByteSize Dimms, ByteSize Current, ByteSize Requested)
{
    public const string Namespace = "urn:vmbal:size:1";

    /// <summary>Whether they were taken from a transient domain, whose own figures may have followed targets.</summary>
    public bool IsGuess { get; init; }

    /// <summary>A definition that has a note was copied from a running domain, whose size may have been ours.</summary>
    /// <remarks>The note lapses once the owner gives the definition other memory.</remarks>
    public static OwnersSize Of(DomainXml definition) => definition.Noted is { } noted && noted.Boot == definition.Boot
        ? noted
        : new(definition.Boot, definition.Dimms, definition.CurrentMemory, definition.Requested);

    /// <summary>Null unless it is whole and credible.</summary>
    public static OwnersSize? From(XElement? note) =>
        (SizeIn(note, "boot"), SizeIn(note, "dimms"), SizeIn(note, "current"), SizeIn(note, "requested"))
            is ({ } boot, { } dimms, { Bytes: > 0 } current, { } requested)
            ? new OwnersSize(boot, dimms, current, requested) { IsGuess = note!.Attribute("guess") is not null }
            : null;

    /// <summary>DIMMs that were plugged since are the owner's too.</summary>
    public ByteSize FullSizeOf(DomainXml live) =>
        (Current + live.Dimms - Dimms).AtLeast(Current.AtMost(Boot)).AtMost(live.Memory);

    public XElement ToNote() => new(
        "owner",
        new XAttribute("boot", Boot.Bytes),
        new XAttribute("dimms", Dimms.Bytes),
        new XAttribute("current", Current.Bytes),
        new XAttribute("requested", Requested.Bytes),
        IsGuess ? new XAttribute("guess", "yes") : null);

    private static ByteSize? SizeIn(XElement? note, string name) =>
        long.TryParse((string?)note?.Attribute(name), out var bytes) && new ByteSize(bytes).IsPlausible()
            ? new ByteSize(bytes)
            : null;
}
