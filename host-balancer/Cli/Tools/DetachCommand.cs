using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Balancer.Hypervisors.Proxmox;
using Balancer.UserText;

namespace Balancer.Host.Cli.Tools;

internal static class DetachCommand
{
    private const string NothingToUndo = "There is nothing of vmbal attach to undo.";

    public static Command Create()
    {
        var vm = NamedVm.Argument();
        var command = new Command("detach", "Undo what attach did to a VM, and nothing else.")
        {
            vm, ConfigLocation.Option,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            var hypervisor = ConfigLocation.Load(parsed).Hypervisor;
            var named = new NamedVm(parsed.GetRequiredValue(vm), parsed.InvocationConfiguration.Output);
            await (hypervisor.Choose() switch
            {
                Platform.Libvirt =>
                    named.EditDomainAsync(hypervisor.LibvirtUri, domain => Detach(named, domain), cancellation),
                Platform.Proxmox => DetachAsync(hypervisor.Proxmox, named, cancellation),
                _ => throw new CommandException(
                    "vmbal attach changes only VMs of libvirt and Proxmox, so there is nothing to undo.",
                    ExitCode.BadUsage),
            });
        });
        return command;
    }

    public static async Task DetachAsync(ProxmoxSettings proxmox, NamedVm vm, CancellationToken cancellation)
    {
        var id = vm.ProxmoxId;
        var what = await new ProxmoxChannel(proxmox, TimeProvider.System).RemoveAsync(id, cancellation) switch
        {
            { Channel: true, Net: true } => "the channel and deflate-on-oom",
            { Channel: true } => "the channel",
            { Net: true } => "deflate-on-oom",
            _ => null,
        };
        vm.Say(what is null ? NothingToUndo : $"Removed {what} from its args. If it runs, that takes: qm reboot {id}");
    }

    private static void Detach(NamedVm vm, Domain domain)
    {
        var saidAnything = false;
        if (domain.IsPersistent())
        {
            if (BalloonNet.PutBack(domain))
            {
                var when = domain.Run is null ? "" : " The running domain keeps its own until it is shut down.";
                Say($"Put the balloon's settings back in its definition.{when}");
            }

            RemoveChannel(DomainCopy.Persistent, "its definition");
        }

        if (domain.Run is not null)
        {
            RemoveChannel(DomainCopy.Live, "the running domain");
        }

        if (!saidAnything)
        {
            vm.Say(NothingToUndo);
        }

        void RemoveChannel(DomainCopy copy, string place)
        {
            if (AgentChannel.Remove(domain, copy))
            {
                Say($"Removed the channel from {place}.");
            }
            else if (domain.Describe(copy).HasAgentPort)
            {
                Say($"The channel stays in {place}: nothing shows that vmbal attach added it. virsh can remove it.");
            }
        }

        void Say(string sentence)
        {
            saidAnything = true;
            vm.Say(sentence);
        }
    }
}
