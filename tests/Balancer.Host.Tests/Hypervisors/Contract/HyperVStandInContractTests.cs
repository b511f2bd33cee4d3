using Balancer.Host.Tests.Hypervisors.HyperV;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;

namespace Balancer.Host.Tests.Hypervisors.Contract;

public sealed class HyperVStandInContractTests : HypervisorContract, IDisposable
{
    private readonly HyperVStandIn _hyperV = new();

    public void Dispose() => _hyperV.Dispose();

    protected override Task StartAsync() => Task.FromResult(_hyperV.Add("contract", 1024).Demand = 256);

    private protected override async Task<IVirtualMachine> OpenAsync()
    {
        var host = _hyperV.OpenHost(TimeProvider.System);
        return host.Open(Assert.Single(await host.ListAsync(Wait.Cancellation)));
    }

    protected override Task PauseAsync() => Task.FromResult(_hyperV.Vms[0].State = StandInVm.Paused);

    protected override Task StopAsync() => Task.FromResult(_hyperV.Vms[0].State = StandInVm.Off);

    protected override Task CleanUpAsync()
    {
        Assert.Empty(_hyperV.Violations);
        return Task.CompletedTask;
    }
}
