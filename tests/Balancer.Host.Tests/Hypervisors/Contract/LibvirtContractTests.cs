using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;

namespace Balancer.Host.Tests.Hypervisors.Contract;

[Collection(nameof(Libvirtd))]
public sealed class LibvirtContractTests(Libvirtd daemon) : HypervisorContract
{
    private const string Name = "contract";

    private BalloonDriver? _driver;

    protected override async Task StartAsync()
    {
        await daemon.StartAsync();
        await new TestDomain(Name).StartAsync(daemon);
        _driver = new BalloonDriver(daemon, Name);
    }

    private protected override async Task<IVirtualMachine> OpenAsync()
    {
        using var host = new LibvirtHost(daemon.Uri, TimeProvider.System);
        return host.Open(Assert.Single(await host.ListAsync(Wait.Cancellation)));
    }

    protected override Task PauseAsync() => daemon.VirshAsync("suspend", Name);

    protected override Task StopAsync() => daemon.VirshAsync("destroy", Name);

    protected override async Task CleanUpAsync()
    {
        await (_driver?.DisposeAsync() ?? ValueTask.CompletedTask);
        await daemon.WipeAsync();
    }
}
