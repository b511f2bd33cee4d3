using System.Xml.Linq;
using Balancer.Host.Cli.Tools;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Balancer.UserText;
using Balancer.V1;

namespace Balancer.Host.Cli.Client;

/// <summary><c>vmbal set --travel</c>: settings in a domain's metadata, which a migration takes along.</summary>
internal static class TravellingSettings
{
    /// <param name="texts">By key. Null removes one.</param>
    public static async Task WriteAsync(Conversation talk, UpdateVmRequest request, Dictionary<string, string?> texts)
    {
        var hypervisor = ConfigLocation.Load(talk.Parsed).Hypervisor;
        var refusal = texts switch
        {
            _ when hypervisor.Choose() != Platform.Libvirt =>
                "--travel needs libvirt. Elsewhere, tag the VM and give every host a [[vm]] for that tag.",
            _ when talk.IsRemote => "--travel changes this host's domain, so it cannot go with a remote --host.",
            { Count: 0 } => "--travel needs a setting.",
            _ when texts.ContainsKey("pin") => "A pin cannot travel. Give the same --min and --max instead.",
            _ => null,
        };
        if (refusal is not null)
        {
            throw new CommandException(refusal, ExitCode.BadUsage);
        }

        var preview = await talk.Client.UpdateVmAsync(
            new UpdateVmRequest(request) { ValidateOnly = true, AllowMissing = true }, talk.Unary);
        var vm = new NamedVm(request.Vm, talk.WantsJson ? TextWriter.Null : talk.Output);
        await vm.EditDomainAsync(hypervisor.LibvirtUri, domain => Write(domain, texts), talk.Cancellation);

        // What is stored would win over the metadata, and stay behind.
        var left = await talk.Client.UpdateVmAsync(
            new UpdateVmRequest(request) { Settings = new(), AllowMissing = true }, talk.Unary);
        left.Consequences = preview.Consequences?.Hurt.Count > 0 ? preview.Consequences : null;
        talk.Print(left, (console, _) =>
        {
            console.Line("Kept in the domain's metadata, which migrates with it.");
            foreach (var warning in left.Consequences?.Warnings ?? [])
            {
                console.Line($"Warning: {warning}", Screen.Attention);
            }
        });
    }

    private static void Write(Domain domain, Dictionary<string, string?> texts)
    {
        DomainCopy[] copies = (domain.IsPersistent(), domain.Run) switch
        {
            (true, null) => [DomainCopy.Persistent],
            (true, _) => [DomainCopy.Persistent, DomainCopy.Live],
            _ => [DomainCopy.Live],
        };

        // Both are checked before either is changed.
        foreach (var (copy, element) in Array.ConvertAll(copies, copy => (copy, Changed(domain, copy, texts))))
        {
            domain.SetMetadata("vmbal", DomainXml.MetadataNamespace, element.HasAttributes ? element : null, copy);
        }
    }

    private static XElement Changed(Domain domain, DomainCopy copy, Dictionary<string, string?> texts)
    {
        var kept = domain.Describe(copy).Metadata?.Attributes().Where(attribute => !attribute.IsNamespaceDeclaration);
        var element = new XElement("settings", kept);
        foreach (var (key, text) in texts)
        {
            element.SetAttributeValue(key, text);
        }

        return MetadataReader.Merge(new(), element).Problem is { } problem
            ? throw new CommandException($"Nothing was changed. {problem}", ExitCode.BadUsage)
            : element;
    }
}
