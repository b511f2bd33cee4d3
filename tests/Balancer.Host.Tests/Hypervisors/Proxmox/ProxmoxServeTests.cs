using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.V1;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

/// <summary>The service as a process, over the stand-in.</summary>
public sealed class ProxmoxServeTests : IAsyncDisposable
{
    private readonly Scratch _scratch = new();
    private readonly ProxmoxStandIn _node = new();

    public async ValueTask DisposeAsync()
    {
        await _node.DisposeAsync();
        _scratch.Dispose();
    }

    [Fact]
    public async Task Serve_BesideProxmoxsOwnBallooning_MovesOnlyWhatIsHandedOver()
    {
        var (plain, managed) = (_node.Vms[100] = new StandInVm(), _node.Vms[101] = new StandInVm());
        managed.Options["balloon"] = "950";
        _node.Vms[102] = new StandInVm { ProcessId = null };

        // The service reads this machine's own memory, and would make room for Proxmox past the usual 80%.
        _node.BallooningTarget = 100;
        using var service = await ServeAsync();

        await Wait.UntilAsync(() => plain.SizeMiB == 960);
        var doctor = await Vmbal.RunAsync("doctor", "--host", $"unix:{_scratch.PathOf("api.sock")}");
        Assert.Contains("Fix: qm set 101 --shares 0", doctor.Output);
        Assert.Contains("Advice: vmbal attach 100 && qm reboot 100", doctor.Output);
        Assert.Empty(managed.Targets);

        managed.Options["shares"] = "0";
        await Wait.UntilAsync(() => managed.SizeMiB == 960);
        var status = await StatusAsync(_ => true);
        Assert.Equal(["100", "101"], status.Vms.Select(vm => vm.Name));
    }

    [Fact]
    public async Task FieldCase_Migration_GetsNoTargetAndIsFreedOnlyOnceGone()
    {
        using var service = await ServeAsync();
        var leaving = new StandInVm { Options = { ["lock"] = "migrate" } };
        _node.Vms[100] = leaving;
        await StatusAsync(status => status.Vms is [{ Problem: "It is migrating." }]);

        // Its max would have it shrunk, as it does this one.
        var staying = _node.Vms[101] = new StandInVm();
        await Wait.UntilAsync(() => staying.SizeMiB == 960);
        var status = await StatusAsync(_ => true);
        Assert.Equal(("not-resizable", 1UL << 30), (status.Vms[0].State, status.Vms[0].TargetBytes));
        Assert.Empty(leaving.Targets);

        _node.Vms.TryRemove(100, out _);
        await StatusAsync(status => status.Vms is [{ Name: "101" }]);
    }

    [Fact]
    public async Task Stop_DuringAShrink_CallsItOff()
    {
        var vm = _node.Vms[100] = new StandInVm { IsStuck = true };
        using var service = await ServeAsync();
        await Wait.UntilAsync(() => vm.Targets.Any(target => target < StandInVm.MemoryMiB));

        var outcome = await service.SignalAsync("TERM");

        Assert.Equal(StandInVm.MemoryMiB, vm.Targets.Last());
        Assert.DoesNotContain("could not be called off", outcome.Errors);
    }

    private Task<Vmbal> ServeAsync() => Vmbal.ServeAsync("--config", _scratch.Write("vmbal.toml", $$"""
        state_dir = 'state'
        api.socket = 'api.sock'
        pool.size = '4G'
        vm = [{ name = '100', max = '960M', boot_hold = '0' }, { name = '101', max = '960M', boot_hold = '0' }]

        [proxmox]
        url = '{{_node.Settings.Url}}'
        token_file = '{{_node.Settings.TokenFile}}'
        certificate = '{{_node.Settings.Certificates[0]}}'
        """));

    private async Task<GetStatusResponse> StatusAsync(Func<GetStatusResponse, bool> condition)
    {
        using var channel = ServiceAddress.Parse(_scratch.PathOf("api.sock")).OpenChannel();
        var client = new Control.ControlClient(channel);
        return await Wait.ForAsync(
            () => client.GetStatusAsync(new(), cancellationToken: Wait.Cancellation).ResponseAsync, condition);
    }
}
