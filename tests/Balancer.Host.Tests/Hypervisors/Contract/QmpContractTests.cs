using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Qmp;
using Balancer.Lab.Guests;
using Balancer.Lab.Processes;

namespace Balancer.Host.Tests.Hypervisors.Contract;

/// <summary>A real QEMU, whose balloon the test drives in a guest's place.</summary>
public sealed class QmpContractTests : HypervisorContract, IDisposable
{
    private readonly Scratch _scratch = new();
    private ChildProcess? _qemu;
    private BalloonDriver? _driver;

    public void Dispose() => _scratch.Dispose();

    protected override async Task StartAsync()
    {
        Libvirtd.WriteFirmware(_scratch.PathOf("halt.rom"));
        var options = $"-nodefaults -display none -m {TestDomain.MemoryMiB} -bios halt.rom -qtest-log none "
            + $"-device virtio-balloon,addr={BalloonDriver.PciSlot} -qmp unix:qmp,server=on,wait=off "
            + "-qmp unix:own,server=on,wait=off -qtest unix:qtest,server=on,wait=off -accel tcg";
        _qemu = ChildProcess.Start(Tools.Require(QemuArguments.Program), options.Split(' '), _scratch.PathOf(""));

        // QEMU answers only once all its sockets listen.
        await CommandAsync("query-status");
        _driver = new BalloonDriver(_scratch.PathOf("qtest"));
    }

    private protected override Task<IVirtualMachine> OpenAsync() =>
        Task.FromResult<IVirtualMachine>(new QmpVirtualMachine(_scratch.PathOf("qmp"), TimeProvider.System));

    protected override Task PauseAsync() => CommandAsync("stop");

    protected override Task StopAsync() => _qemu!.KillAsync();

    protected override async Task CleanUpAsync()
    {
        await (_driver?.DisposeAsync() ?? ValueTask.CompletedTask);
        await (_qemu?.DisposeAsync() ?? ValueTask.CompletedTask);
        Dispose();
    }

    private async Task CommandAsync(string command)
    {
        using var monitor = await LineSocket.ConnectAsync(_scratch.PathOf("own"), _qemu, Wait.Cancellation);
        var commands = $$"""{"execute": "qmp_capabilities"} {"execute": "{{command}}", "id": 7}""";
        await monitor.WriteLineAsync(commands, Wait.Cancellation);
        await Wait.ForAsync(() => monitor.ReadLineAsync(Wait.Cancellation), line => line.Contains("\"id\": 7"));
    }
}
