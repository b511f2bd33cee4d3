using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.Hypervisors.Libvirt;
using Balancer.UserText;

namespace Balancer.Host.Cli.Tools;

/// <summary>The VM that attach or detach changes, and where they say what they did to it.</summary>
internal sealed class NamedVm(string name, TextWriter output)
{
    /// <summary>libvirt itself waits 30 s for a busy domain, and then says what it is busy with.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    public uint ProxmoxId => uint.TryParse(name, out var id)
        ? id
        : throw new CommandException(
            $"On Proxmox a VM goes by its id, such as 100, and \"{name}\" is none. See qm list.", ExitCode.BadUsage);

    public static Argument<string> Argument() =>
        new("VM") { Description = "The domain's name, or Proxmox's id of the VM." };

    public void Say(string sentence) => output.WriteLine(PlainText.Of($"{name}: {sentence}"));

    public async Task EditDomainAsync(string? statedUri, Action<Domain> edit, CancellationToken cancellation)
    {
        var uri = LibvirtUri.Choose(statedUri);
        using var client = new LibvirtClient(uri, Patience, TimeProvider.System);
        await client.CallAsync(
            connection =>
            {
                using var domain = connection.Find(name) ?? throw Unknown(connection);
                edit(domain);
                return true;
            },
            $"libvirt at {uri} did not answer within {Patience.TotalSeconds} s.",
            cancellation);
    }

    private CommandException Unknown(LibvirtConnection connection)
    {
        var suggestion = Suggestion.For(name, connection.ListRunning().Select(run => run.Name));
        return new CommandException($"libvirt has no domain \"{name}\".{suggestion}");
    }
}
