using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;

namespace Balancer.Host.Tests.Hypervisors.Contract;

/// <summary>What the control loop relies on, whatever runs the VM. Each test gets a VM with memory to spare.</summary>
public abstract class HypervisorContract : IAsyncLifetime
{
    private static readonly ByteSize Step = ByteSize.FromMiB(128);

    private IVirtualMachine? _vm;
    private ByteSize _full;

    private IVirtualMachine Vm => _vm!;

    public async ValueTask InitializeAsync()
    {
        await StartAsync();
        _vm = await OpenAsync();
        _full = (await UntilAsync(reading => reading.Obstacle is null)).FullSize;
    }

    public async ValueTask DisposeAsync()
    {
        _vm?.Dispose();
        await CleanUpAsync();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public async Task ShrinkAndGrowth_AreSeen_AndLeaveTheFullSizeAlone_AlsoToANewService()
    {
        Assert.Equal(_full, (await Vm.ReadAsync(Wait.Cancellation)).Size);

        await Vm.ResizeAsync(_full - Step, Wait.Cancellation);
        await UntilAsync(reading => reading.Size == _full - Step);
        Vm.Dispose();
        _vm = await OpenAsync();

        var found = await UntilAsync(reading => reading.Obstacle is null);
        Assert.Equal((_full - Step, _full, true), (found.Size, found.FullSize, found.Ceiling >= _full));
        await Vm.ResizeAsync(_full, Wait.Cancellation);
        await UntilAsync(reading => reading.Size == _full);
    }

    [Fact]
    public async Task OfQuickTargets_TheLastStands_AndAnOddOneIsNeverExceeded()
    {
        var last = _full - Step - ByteSize.FromMiB(1);

        foreach (var target in (ByteSize[])[_full - (Step * 2), _full, last])
        {
            await Vm.ResizeAsync(target, Wait.Cancellation);
        }

        await UntilAsync(reading => reading.Size <= last && reading.Size >= last - ByteSize.FromMiB(1));
    }

    [Fact]
    public async Task IdleVmThatFits_UnderTheServiceWithItsDefaults_IsNeverToldAnotherSize()
    {
        const int Rounds = 10;
        var poller = new VmPoller(Vm, TimeProvider.System);
        _vm = null;

        // A boot hold would keep it whatever the back end says.
        var vm = new ListedVm(new("vm") { Settings = new() { BootHold = TimeSpan.Zero } }, poller);
        await LoopHost.RunAsync(new HostConfig(), FillAsync, async (snapshots, _) =>
        {
            await Wait.UntilAsync(() => snapshots.Latest.Vms is [{ Facts.Statistics: not null }]);
            for (var round = 0; round < Rounds; round++)
            {
                var last = snapshots.Latest;
                await Wait.UntilAsync(() => !ReferenceEquals(snapshots.Latest, last));
                Assert.Equal((_full, _full), (last.Vms[0].Facts.Size, poller.State.AcknowledgedTarget ?? _full));
            }
        });

        Task FillAsync(Roster roster, CancellationToken cancellation)
        {
            roster.Replace([vm]);
            return Task.Delay(Timeout.Infinite, cancellation);
        }
    }

    [Fact]
    public async Task PausedVm_KeepsItsSize_AndCannotBeResized()
    {
        await PauseAsync();

        var reading = await UntilAsync(reading => reading.Obstacle is not null);

        Assert.Equal((ResizeObstacle.Paused, _full), (reading.Obstacle, reading.Size));
    }

    [Fact]
    public async Task CancelledCall_Throws_AndTheNextWorks()
    {
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Vm.ReadAsync(new(canceled: true)));

        Assert.Equal(_full, (await UntilAsync(_ => true)).Size);
    }

    [Fact]
    public async Task StoppedVm_FailsWithASentence()
    {
        await StopAsync();

        var failure = await Assert.ThrowsAnyAsync<HypervisorException>(() => Vm.ReadAsync(Wait.Cancellation));

        Assert.Matches("^[A-Zl].*[.?]$", failure.Message);
    }

    protected abstract Task StartAsync();

    private protected abstract Task<IVirtualMachine> OpenAsync();

    protected abstract Task PauseAsync();

    protected abstract Task StopAsync();

    protected abstract Task CleanUpAsync();

    private Task<VmReading> UntilAsync(Func<VmReading, bool> condition) =>
        Wait.ForAsync(() => Vm.ReadAsync(Wait.Cancellation), condition);
}
