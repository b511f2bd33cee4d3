using Balancer.Host.Tests.Hypervisors.Proxmox;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Proxmox;

namespace Balancer.Host.Tests.Hypervisors.Contract;

public sealed class ProxmoxStandInContractTests : HypervisorContract, IAsyncDisposable
{
    private readonly ProxmoxStandIn _node = new();
    private readonly StandInVm _guest = new();
    private ProxmoxHost? _host;

    protected override Task StartAsync() => Task.FromResult(_node.Vms[100] = _guest);

    private protected override async Task<IVirtualMachine> OpenAsync()
    {
        _host?.Dispose();
        _host = new ProxmoxHost(_node.Settings, TimeProvider.System);
        return _host.Open(Assert.Single(await _host.ListAsync(Wait.Cancellation)));
    }

    protected override Task PauseAsync() => Task.FromResult(_guest.State = "paused");

    protected override Task StopAsync() => Task.FromResult(_guest.ProcessId = null);

    protected override async Task CleanUpAsync()
    {
        _host?.Dispose();
        await _node.DisposeAsync();
    }
}
