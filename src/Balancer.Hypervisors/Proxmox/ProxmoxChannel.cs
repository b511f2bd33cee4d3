using System.Text.RegularExpressions;
using Balancer.Hypervisors.Libvirt;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>Which of the two things that attach gives a VM were added, or removed.</summary>
internal readonly record struct AttachedParts(bool Channel, bool Net);

/// <summary>Gives a VM the agent's port and deflate-on-oom. Both take "args", which no API token may set.</summary>
internal sealed partial class ProxmoxChannel(ProxmoxSettings settings, TimeProvider time)
{
    /// <summary>
    /// qemu-server has no option for it, and makes the balloon device itself, so it is set as QEMU's default.
    /// The unusual order of the keys tells it from one that the owner wrote.
    /// </summary>
    private const string Net = "-global value=on,property=deflate-on-oom,driver=virtio-balloon-device";

    /// <summary>
    /// Both machine types have this bridge, and PVE::QemuServer::PCI gives the slot to no device. QEMU would choose
    /// one that Proxmox keeps for a disk controller that may be plugged in later.
    /// </summary>
    private const string Slot = ",bus=pci.2,addr=0x1f";

    private readonly ProxmoxTool _pvesh = new(settings.Pvesh, time);

    /// <returns>What the VM's next start did not have already.</returns>
    public async Task<AttachedParts> AddAsync(uint vm, bool withNet, CancellationToken cancellation)
    {
        var (config, digest) = await ReadAsync(vm, cancellation);
        if (config is { HasAgentPort: true, AgentSocket: null })
        {
            throw new HypervisorException(
                $"The VM's port {DomainXml.AgentPortName} is not on a Unix socket with server=on. "
                + "Remove it from the option args, and attach again.");
        }

        if (config.IsTemplate)
        {
            throw new HypervisorException("It is a template, whose clones would share one socket. Attach each clone.");
        }

        // A clone has its model's socket, and needs its own.
        var socket = $"/run/qemu-server/{vm}.vmbal";
        var arguments = config.HasAgentPort
            ? OwnSocket().Replace(config.Arguments, socket)
            : $"{config.Arguments} {PortOn(socket, Slot)}".TrimStart();
        var added = new AttachedParts(arguments != config.Arguments, withNet && LacksNet(vm, config));
        if (added != default)
        {
            await WriteAsync(vm, added.Net ? $"{arguments} {Net}" : arguments, digest, cancellation);
        }

        return added;
    }

    /// <summary>Takes out the very words that <see cref="AddAsync"/> put in.</summary>
    public async Task<AttachedParts> RemoveAsync(uint vm, CancellationToken cancellation)
    {
        var (config, digest) = await ReadAsync(vm, cancellation);
        var socket = OwnSocket().Match(config.Arguments).Value;

        // Release 0.1.0 named no slot.
        var noChannel = Without(Without(config.Arguments, PortOn(socket, Slot)), PortOn(socket, slot: ""));
        var arguments = Without(noChannel, Net);
        var removed = new AttachedParts(noChannel != config.Arguments, arguments != noChannel);
        if (removed != default)
        {
            await WriteAsync(vm, arguments, digest, cancellation);
        }

        return removed;
    }

    private static bool LacksNet(uint vm, ProxmoxConfig config) => config switch
    {
        { HasBalloon: false } =>
            throw new HypervisorException($"The VM has no balloon device. Give it one: qm set {vm} --delete balloon"),
        { DeflatesOnOom: true } => false,
        _ when config.Arguments.Contains("deflate-on-oom", StringComparison.Ordinal) => throw new HypervisorException(
            "The VM's option args turns deflate-on-oom off. Remove that, and attach again."),
        _ => true,
    };

    private static string Without(string arguments, string words) =>
        $" {arguments} ".Replace($" {words} ", " ") is [_, .. var rest, _] ? rest : "";

    private static string PathOf(uint vm) => $"/nodes/localhost/qemu/{vm}/config";

    private static string PortOn(string socket, string slot) =>
        $"-chardev socket,id=vmbal,path={socket},server=on,wait=off -device virtio-serial,id=vmbal-serial{slot} "
        + $"-device virtserialport,bus=vmbal-serial.0,chardev=vmbal,name={DomainXml.AgentPortName}";

    [GeneratedRegex(@"/run/qemu-server/\d+\.vmbal")]
    private static partial Regex OwnSocket();

    private async Task<(ProxmoxConfig Config, string Digest)> ReadAsync(uint vm, CancellationToken cancellation) =>
        Replies.Read(
            await _pvesh.QueryAsync(["get", PathOf(vm)], cancellation),
            reply => (ProxmoxConfig.From(reply), reply.GetProperty("digest").ToString()));

    /// <summary>With the digest, Proxmox refuses to overwrite a change that was made in between.</summary>
    private async Task WriteAsync(uint vm, string arguments, string digest, CancellationToken cancellation)
    {
        string[] change = arguments.Length > 0 ? ["--args", arguments] : ["--delete", "args"];
        await _pvesh.RunAsync(["set", PathOf(vm), .. change, "--digest", digest], cancellation);
    }
}
