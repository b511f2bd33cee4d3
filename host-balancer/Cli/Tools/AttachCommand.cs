using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Balancer.Hypervisors.Proxmox;
using Balancer.UserText;

namespace Balancer.Host.Cli.Tools;

internal static class AttachCommand
{
    private const string NetOutcome = "deflate-on-oom and free page reporting";

    public static Command Create()
    {
        var vm = NamedVm.Argument();
        var net = new Option<bool>("--net")
        {
            Description = $"Turn on {NetOutcome} too, so that a Linux guest can lend without swap.",
        };
        var command = new Command("attach", "Add the agent's channel to a VM of libvirt or Proxmox.")
        {
            vm, net, ConfigLocation.Option,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            var hypervisor = ConfigLocation.Load(parsed).Hypervisor;
            var named = new NamedVm(parsed.GetRequiredValue(vm), parsed.InvocationConfiguration.Output);
            var withNet = parsed.GetValue(net);
            await (hypervisor.Choose() switch
            {
                Platform.Libvirt => named.EditDomainAsync(
                    hypervisor.LibvirtUri, domain => Attach(named, domain, withNet), cancellation),
                Platform.Proxmox => AttachAsync(hypervisor.Proxmox, named, withNet, cancellation),
                Platform.HyperV => throw new CommandException(
                    "A Hyper-V VM needs no channel added: its agent uses a Hyper-V socket."
                    + (withNet ? " Hyper-V has no deflate-on-oom, so its net is swap or a page file." : ""),
                    ExitCode.BadUsage),
                _ => throw ShowQemuOptions(parsed.InvocationConfiguration.Output, withNet),
            });
        });
        return command;
    }

    public static async Task AttachAsync(
        ProxmoxSettings proxmox, NamedVm vm, bool withNet, CancellationToken cancellation)
    {
        var id = vm.ProxmoxId;
        var added = await new ProxmoxChannel(proxmox, TimeProvider.System).AddAsync(id, withNet, cancellation);
        vm.Say($"{(added.Channel ? "Added the channel to" : "The channel is already in")} its configuration.");
        if (withNet)
        {
            vm.Say($"{(added.Net ? "Turned on deflate-on-oom" : "deflate-on-oom is already on")} in its args.");
            vm.Say("Proxmox itself turns on free page reporting, for machine versions since 6.2.");
        }

        vm.Say($"Before you clone it, or migrate it to another cluster, run: vmbal detach {id}");
        vm.Say($"If it was started without that, run: qm reboot {id}");
    }

    private static void Attach(NamedVm vm, Domain domain, bool withNet)
    {
        // The definition comes first: if the running domain cannot take a device, its next start still has one.
        if (domain.IsPersistent())
        {
            AddChannel(DomainCopy.Persistent, "its definition");
        }

        if (withNet)
        {
            vm.Say(BalloonNet.TurnOn(domain)
                ? $"Turned on {NetOutcome} in its definition."
                : $"Its definition has {NetOutcome} already.");
            if (domain.Run is not null && !BalloonNet.IsOn(domain, DomainCopy.Live))
            {
                vm.Say("The running domain gets them once it is shut down and started: a reboot is not enough.");
            }
        }

        if (domain.Run is not null)
        {
            AddChannel(DomainCopy.Live, "the running domain");
        }

        void AddChannel(DomainCopy copy, string place)
        {
            var outcome = AgentChannel.Add(domain, copy) ? "Added the channel to" : "The channel is already in";
            vm.Say($"{outcome} {place}.");
        }
    }

    private static CommandException ShowQemuOptions(TextWriter output, bool withNet)
    {
        output.WriteLine("-device virtio-serial -chardev socket,id=agent,path=SOCKET,server=on,wait=off");
        output.WriteLine($"-device virtserialport,chardev=agent,name={DomainXml.AgentPortName}");
        if (withNet)
        {
            output.WriteLine("-device virtio-balloon,deflate-on-oom=on,free-page-reporting=on");
        }

        return new CommandException(
            "This configuration lists plain QEMU guests, so nothing was changed. Put these options on QEMU's command "
            + $"line{(withNet ? ", in place of its present balloon" : "")}, and SOCKET in the VM's channel key.",
            ExitCode.BadUsage);
    }
}
