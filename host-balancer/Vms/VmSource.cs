using Balancer.Host.Configuration;
using Balancer.Host.State;
using Balancer.Hypervisors;
using Balancer.Hypervisors.HyperV;
using Balancer.Hypervisors.Libvirt;
using Balancer.Hypervisors.Proxmox;
using Balancer.Hypervisors.Qmp;
using Balancer.UserText;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Vms;

/// <summary>Fills the roster from whatever runs this host's VMs.</summary>
internal sealed class VmSource
{
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly int _filesPerVm = 1;
    private readonly Func<IOwnerStore, IVmHost>? _openHost;

    public VmSource(HostConfig config, TimeProvider time, ILogger logger)
    {
        (_time, _logger) = (time, logger);
        switch (config.Hypervisor.Choose())
        {
            case Platform.Libvirt:
                var uri = LibvirtUri.Choose(config.Hypervisor.LibvirtUri);
                (Description, _openHost) = ($"those of {uri}", _ => new LibvirtHost(uri, time));
                _filesPerVm = LibvirtClient.OpenFiles;
                break;
            case Platform.Proxmox:
                var stated = config.Hypervisor.Proxmox;
                var settings = stated with { MayCreateToken = stated.MayCreateToken && !config.Observe };
                (Description, _openHost) = ("those of this Proxmox VE node", _ => new ProxmoxHost(settings, time));
                break;
            case Platform.HyperV:
                ICim cim = OperatingSystem.IsWindows()
                    ? new MmiCim()
                    : throw new CommandException("[hyperv] needs a Windows host.", ExitCode.BadUsage);
                Description = "those of this Hyper-V host";
                _openHost = owners => new HyperVHost(cim, owners, mayWrite: !config.Observe, time);
                break;
            default:
                Description = "plain QEMU guests";
                break;
        }

        // A visit to qemu-guest-agent has a connection of its own.
        _filesPerVm *= config.Agents.UsesQemuAgent ? 2 : 1;
    }

    public string Description { get; }

    /// <summary>Lists the VMs that the file names, and gives the work that keeps the roster true.</summary>
    public Func<CancellationToken, Task>[] Fill(Roster roster, StateStore state, Func<HostConfig> file)
    {
        roster.LimitTo(OpenFiles.Claim(_filesPerVm));
        Func<IReadOnlyList<VmConfig>> configured = () => state.Settings.Current.Over(file()).Vms;
        if (_openHost is null)
        {
            var list = new QemuList(configured, roster, _time);
            list.Follow();
            return [roster.WatchAsync, list.RunAsync];
        }

        return [roster.WatchAsync, DiscoverAsync];

        async Task DiscoverAsync(CancellationToken cancellation)
        {
            using var host = _openHost(state.Owners);
            try
            {
                await new Discovery(host, configured, roster, _time, _logger).RunAsync(cancellation);
            }
            finally
            {
                // The last calls to the VMs may go over the host's connection.
                await roster.LetGoAsync();
            }
        }
    }

    /// <summary>Opens one running VM, and asks nothing of the others.</summary>
    public async Task<T> UseAsync<T>(
        string name,
        StateStore state,
        HostConfig file,
        Func<IVirtualMachine, Task<T>> use,
        CancellationToken cancellation)
    {
        using var host = _openHost?.Invoke(state.Owners);
        var openers = host is null
            ? state.Settings.Current.Over(file).Vms.Where(vm => vm.QmpSocket is not null).ToDictionary(
                vm => vm.Name, Func<IVirtualMachine> (vm) => () => new QmpVirtualMachine(vm.QmpSocket!, _time))
            : (await host.ListAsync(cancellation)).ToDictionary(
                run => run.Name, Func<IVirtualMachine> (run) => () => host.Open(run));
        var open = openers.GetValueOrDefault(name)
            ?? throw new CommandException($"No running VM is named \"{name}\".{Suggestion.For(name, openers.Keys)}");
        using var machine = open();
        return await use(machine);
    }
}
