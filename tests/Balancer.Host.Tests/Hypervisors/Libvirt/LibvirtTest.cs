using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.V1;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

/// <summary>Tests that take turns with one daemon. Each finds it running and without domains.</summary>
[Collection(nameof(Libvirtd))]
public abstract class LibvirtTest(Libvirtd daemon) : IAsyncLifetime
{
    private readonly Scratch _scratch = new();

    protected Libvirtd Daemon => daemon;

    protected string ApiSocket => _scratch.PathOf("api.sock");

    public async ValueTask InitializeAsync() => await daemon.StartAsync();

    public async ValueTask DisposeAsync()
    {
        _scratch.Dispose();
        await daemon.WipeAsync();
        GC.SuppressFinalize(this);
    }

    protected static ulong MiB(int count) => (ulong)count << 20;

    protected string Config(string text) => _scratch.Write("vmbal.toml", $"api.socket = 'api.sock'\n{text}");

    private protected Task<Vmbal> ServeAsync(string text = "pool.size = '4G'") =>
        Vmbal.ServeOnAsync(daemon.Uri, "--config", Config(text));

    protected async Task<GetStatusResponse> StatusAsync(Func<GetStatusResponse, bool> condition)
    {
        using var channel = ServiceAddress.Parse(ApiSocket).OpenChannel();
        var client = new Control.ControlClient(channel);
        return await Wait.ForAsync(
            () => client.GetStatusAsync(new(), cancellationToken: Wait.Cancellation).ResponseAsync, condition);
    }

    protected async Task<VmStatus> VmAsync(string name, Func<VmStatus, bool> condition)
    {
        var status = await StatusAsync(status => status.Vms.Any(vm => vm.Name == name && condition(vm)));
        return status.Vms.Single(vm => vm.Name == name);
    }
}

[CollectionDefinition(nameof(Libvirtd))]
public sealed class SharedLibvirtd : ICollectionFixture<Libvirtd>;
