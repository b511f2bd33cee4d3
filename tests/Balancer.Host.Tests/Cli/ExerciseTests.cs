using Balancer.Core.Sizes;
using Balancer.Host.Cli.Exercising;
using Balancer.Host.Tests.Hypervisors.HyperV;
using Balancer.Host.Tests.Hypervisors.Proxmox;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Proxmox;
using Balancer.V1;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Cli;

public sealed class ExerciseTests
{
    private readonly HurriedClock _time = new();

    public enum Fault
    {
        None,
        TakesTargetsInOtherUnits,
        GivesStatisticsInOtherUnits,
        IsStuck,
        StartsLate,
        HasARival,
        ForgetsItsFullSize,
        FreezesItsStatistics,
        KeepsTheHostsMemory,
        NeverGrows,
    }

    [Theory]
    [InlineData(Fault.None, "")]
    [InlineData(Fault.TakesTargetsInOtherUnits, "shrink")]
    [InlineData(Fault.GivesStatisticsInOtherUnits, "statistics")]
    [InlineData(Fault.IsStuck, "shrink")]
    [InlineData(Fault.StartsLate, "timing")]
    [InlineData(Fault.HasARival, "steadiness")]
    [InlineData(Fault.ForgetsItsFullSize, "full-size")]
    [InlineData(Fault.FreezesItsStatistics, "fresh-statistics")]
    [InlineData(Fault.KeepsTheHostsMemory, "host-memory")]
    [InlineData(Fault.NeverGrows, "growth")]
    public async Task Run_OnAVmWithOneFault_FailsThatCheckAlone_AndAsksForItsSizeBack(Fault fault, string failed)
    {
        using var vm = new ModelVm(fault, _time);

        Assert.Equal(failed, await FailuresAsync(vm, _ => vm.Held));

        Assert.Equal(ModelVm.Full, vm.Target);
    }

    [Fact]
    public async Task Run_InterruptedWhileShrunk_GrowsItBack()
    {
        using var stop = new CancellationTokenSource();
        using var vm = new ModelVm(Fault.None, _time) { WhileShrunk = stop.Cancel };
        var exercise = new Exercise(vm, _ => null, _time);

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => exercise.RunAsync(stop.Token));

        Assert.Equal((ModelVm.Full, CheckOutcome.Passed), (vm.Target, exercise.Checks[^1].Outcome));
    }

    [Fact]
    public async Task Run_OverProxmoxsStandIn_Passes()
    {
        await using var node = new ProxmoxStandIn();
        var guest = node.Vms[100] = new Hypervisors.Proxmox.StandInVm();
        using var host = new ProxmoxHost(node.Settings, TimeProvider.System);
        using var vm = host.Open((await host.ListAsync(Wait.Cancellation))[0]);

        Assert.Equal("", await FailuresAsync(vm, _ => null));

        Assert.Equal([896, 1024], guest.Targets);
    }

    [Fact]
    public async Task Run_OverHyperVsStandIn_PassesAndLeavesNoTrace()
    {
        using var hyperV = new HyperVStandIn();
        var guest = hyperV.Add("db", 4096);
        guest.Demand = 1024;

        Assert.Equal("", await FailuresAsync(hyperV.Open(guest, TimeProvider.System), _ => null));

        Assert.Equal((4096UL, "", 2), (guest.Quantity, guest.Notes, hyperV.Changes));
    }

    [Fact]
    public async Task Command_WithoutConsent_ChangesNothing()
    {
        using var scratch = new Scratch();
        await using var qemu = new FakeQemu(scratch.PathOf("qmp"), FromGiB(1));
        var config = scratch.Write("vmbal.toml", "api.socket = 'api.sock'\nvm = [{ name = 'db', qmp = 'qmp' }]");

        var refused = await Vmbal.RunAsync("doctor", "--exercise", "db", "--config", config);
        var unknown = await Vmbal.RunAsync("doctor", "--exercise", "dbb", "--yes", "--config", config);

        Assert.Equal((1, 1), (refused.ExitCode, unknown.ExitCode));
        Assert.Contains("Go on? [y/N] vmbal: Nothing was changed.", refused.Errors);
        Assert.Contains("No running VM is named", unknown.Errors);
        Assert.Empty(qemu.ArgumentsOf("balloon"));
    }

    [Fact]
    public async Task Command_AtASignalWhileTheVmIsShrunk_GrowsItBackAndReports()
    {
        using var scratch = new Scratch();
        await using var qemu = new FakeQemu(scratch.PathOf("qmp"), FromGiB(1)) { ShrinkPerSecond = FromMiB(5) };
        var config = scratch.Write("vmbal.toml", "api.socket = 'api.sock'\nvm = [{ name = 'db', qmp = 'qmp' }]");
        using var command = Vmbal.Start("doctor", "--exercise", "db", "--yes", "--config", config);
        await Wait.UntilAsync(() => qemu.Actual < FromGiB(1));

        var outcome = await command.SignalAsync("TERM");

        Assert.Equal(FromGiB(1), qemu.Actual);
        Assert.Matches("Passed +growth", outcome.Output);
    }

    private async Task<string> FailuresAsync(IVirtualMachine vm, Func<int, ByteSize?> heldBy)
    {
        var exercise = new Exercise(vm, heldBy, _time);
        await exercise.RunAsync(Wait.Cancellation);
        var failed = exercise.Checks.Where(check => check.Outcome == CheckOutcome.Failed);
        return string.Join(' ', failed.Select(check => check.Name));
    }

    /// <summary>Every wait is over at once, and has moved the clock.</summary>
    private sealed class HurriedClock : TimeProvider
    {
        private long _ticks;

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => _ticks;

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            _ticks += dueTime.Ticks;
            return System.CreateTimer(callback, state, TimeSpan.Zero, period);
        }
    }

    private sealed class ModelVm(Fault fault, TimeProvider time) : IVirtualMachine
    {
        public static readonly ByteSize Full = FromGiB(4);

        private ByteSize _size = Full;
        private long _toldAt;

        public ByteSize Target { get; private set; } = Full;

        public ByteSize Held => fault == Fault.KeepsTheHostsMemory ? Full : _size;

        public Action? WhileShrunk { get; init; }

        public Task<VmReading> ReadAsync(CancellationToken cancellation)
        {
            var seconds = time.GetElapsedTime(_toldAt).TotalSeconds;
            _size = fault switch
            {
                Fault.TakesTargetsInOtherUnits when Target < Full => Target * (1e9 / (1 << 30)),
                Fault.IsStuck => Full,
                Fault.StartsLate when seconds < 8 => _size,
                Fault.HasARival when seconds > 2 => Full,
                Fault.NeverGrows => _size.AtMost(Target),
                _ => Target,
            };
            (_size < Full ? WhileShrunk : null)?.Invoke();
            var available = (fault == Fault.FreezesItsStatistics ? Full : _size) - FromGiB(1);
            available *= fault == Fault.GivesStatisticsInOtherUnits ? 1024 : 1;
            return Task.FromResult(new VmReading(_size, fault == Fault.ForgetsItsFullSize ? _size : Full, Full)
            {
                ProcessId = 1,
                Statistics = new(new() { Available = available }, time.GetTimestamp()),
            });
        }

        public Task ResizeAsync(ByteSize target, CancellationToken cancellation)
        {
            (Target, _toldAt) = (target, time.GetTimestamp());
            return Task.CompletedTask;
        }

        public void Dispose()
        {
        }
    }
}
