using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

/// <summary>The service as a process, over a fake QEMU of 512 MiB whose file gives it a max of 400.</summary>
public sealed class ServeWithStateTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private string StatePath => _scratch.PathOf("kept");

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task Serve_WithStoredSettings_ObeysThemOverTheFileAndRecordsItsMoves()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("a"), FromMiB(512));
        using (var before = Open())
        {
            before.Settings.ChangeVm("a", vm => vm with { Max = FromMiB(300) });
            before.Settings.ChangePool(pool => pool with { Size = FromGiB(1) });
        }

        using var service = await Vmbal.ServeAsync("--config", Config("one"));
        await Wait.UntilAsync(() => qemu.Actual == FromMiB(300));
        var stopped = await service.SignalAsync("TERM");

        Assert.Contains("a pool of 1 GiB", stopped.Errors);
        Assert.Equal((0, FromMiB(300)), (stopped.ExitCode, qemu.Actual));
        using var after = Open();
        var history = after.Decisions.ReadPage(100);
        Assert.Equal((FromMiB(512), FromMiB(300), false), (history[^1].From, history[0].To, history[0].IsOnlyPlanned));
        Assert.Contains("300 MiB", history[0].Reason);
    }

    [Fact]
    public async Task Serve_OnTheSameState_RefusesASecondUntilTheFirstIsKilled()
    {
        using var first = await Vmbal.ServeAsync("--config", Config("one"));

        var second = await Vmbal.RunAsync("serve", "--dry-run", "--config", Config("two"));

        Assert.Equal((1, $"vmbal: Another vmbal is using the state in {StatePath}."), (second.ExitCode, second.Errors));
        await first.SignalAsync("KILL");
        using var third = await Vmbal.ServeAsync("--config", Config("two"));
    }

    [Fact]
    public async Task Serve_DamagedState_ExitsWithTheCauseAndTouchesNoVm()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("a"), FromMiB(512));
        Directory.CreateDirectory(StatePath);
        _scratch.Write($"kept/{StateFile.Name}", "");

        var outcome = await Vmbal.RunAsync("serve", "--config", Config("one"));

        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains("it is damaged", Assert.Single(outcome.Errors.Split('\n')));
        Assert.Empty(qemu.Requests);
    }

    [Fact]
    public async Task Serve_WhenItCannotSave_GoesOnBalancingWarnsAndCatchesUp()
    {
        using var service = await Vmbal.ServeAsync("--config", Config("one"));
        var file = Path.Combine(StatePath, StateFile.Name);
        File.Move(file, $"{file}.away");

        await using var qemu = new FakeQemu(_scratch.PathOf("a"), FromMiB(512));
        await Wait.UntilAsync(() => qemu.Actual == FromMiB(400) && service.Errors.Contains("nothing is being saved"));
        File.Move($"{file}.away", file);
        await Wait.UntilAsync(() => service.Errors.Contains("saved again. Decisions lost meanwhile: 0."));
        await service.SignalAsync("KILL");

        using var after = Open();
        Assert.Equal(FromMiB(400), after.Decisions.ReadPage(1)[0].To);
    }

    [Fact]
    public async Task UnwritableState_StopsNeitherPauseNorReading_AndDoctorSaysSo()
    {
        await using var host = await ServedHost.StartAsync();
        var file = host.Vms.PathOf($"state/{StateFile.Name}");
        File.Move(file, $"{file}.away");

        Assert.Contains("  state: Nothing is being saved", (await host.RunAsync("doctor")).Output);
        Assert.StartsWith("Paused, but that will not survive a restart.", await host.SayAsync("pause"));
        Assert.Contains("Paused: no target is sent", await host.SayAsync("status"));
        foreach (var reading in (string[])["history", "advise", "explain idle", "reservations"])
        {
            await host.SayAsync(reading);
        }

        Assert.Contains("Cannot use the state file", (await host.RunAsync("set", "idle", "--shares", "2")).Errors);
        File.Move($"{file}.away", file);
        await host.StatusAsync(status => status.Warnings.Count == 0);
        await host.RestartAsync();
        await host.StatusAsync(status => status.Paused);
    }

    [Fact]
    public async Task Serve_WhereNoStateCanBeMade_BalancesAndWarns()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("a"), FromMiB(512));

        // Permissions would not stop root, but a directory in the place of the new file does.
        Directory.CreateDirectory(Path.Combine(StatePath, $"{StateFile.Name}.new"));
        using var service = await Vmbal.ServeAsync("--config", Config("one"));

        await Wait.UntilAsync(() => qemu.Actual == FromMiB(400) && service.Errors.Contains("nothing is being saved"));
        var second = await Vmbal.RunAsync("serve", "--config", Config("two"));
        Assert.Contains("Another vmbal is using the state", second.Errors);
    }

    private StateStore Open() => new(StateFile.Open(StatePath));

    private string Config(string name) => _scratch.Write($"{name}.toml", $$"""
        state_dir = "kept"
        pool.size = "2G"
        api.socket = "{{name}}.sock"
        vm = [{ name = "a", qmp = "a", max = "400M", boot_hold = 0 }]
        """);
}
