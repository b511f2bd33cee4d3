using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors.Qmp;

namespace Balancer.Host.Tests.Cli;

/// <summary>The command as a process, over two fake QEMUs of 512 MiB that were left at 200 and 300.</summary>
public sealed partial class RestoreTests : IAsyncLifetime
{
    private readonly Scratch _scratch = new();
    private readonly FakeQemu _db;
    private readonly FakeQemu _web;

    public RestoreTests()
    {
        _db = new FakeQemu(_scratch.PathOf("db"), ByteSize.FromMiB(512));
        _web = new FakeQemu(_scratch.PathOf("web"), ByteSize.FromMiB(512));
    }

    private (double Db, double Web) Sizes => (_db.Actual.MiB, _web.Actual.MiB);

    public async ValueTask InitializeAsync()
    {
        await ResizeAsync(_db, 200);
        await ResizeAsync(_web, 300);
    }

    public async ValueTask DisposeAsync()
    {
        await _db.DisposeAsync();
        await _web.DisposeAsync();
        _scratch.Dispose();
    }

    [Fact]
    public async Task Restore_PoolThatHoldsAll_GivesFullSizesShowsThemAndRecordsThem()
    {
        var outcome = await RestoreAsync(poolMiB: 1024);

        Assert.Equal((0, "", (512, 512)), (outcome.ExitCode, outcome.Errors, Sizes));
        Assert.Contains("db restored 200 MiB 512 MiB 512 MiB", Spaces().Replace(outcome.Output, " "));
        using var state = new StateStore(StateFile.Open(_scratch.PathOf("state")));
        Assert.Equal(["db", "web"], state.Decisions.ReadPage(10).Select(decision => decision.Vm).Order());
    }

    [Theory]
    [InlineData(800, 400, 400)]
    [InlineData(550, 250, 300)]
    [InlineData(400, 200, 300)]
    public async Task Restore_SmallerPool_SharesWhatIsFreeAndShrinksNobody(int pool, int db, int web)
    {
        var outcome = await RestoreAsync(pool);

        Assert.Equal((0, (db, web)), (outcome.ExitCode, Sizes));
        Assert.Contains($"The pool of {pool} MiB allows no more", outcome.Output);
    }

    [Fact]
    public async Task Restore_OneVm_StopsTheOtherWhereItIsAndGivesItNothing()
    {
        var outcome = await RestoreAsync(poolMiB: 800, "db");

        Assert.Equal((0, (500, 300)), (outcome.ExitCode, Sizes));
        Assert.Equal(300L << 20, (long)Assert.Single(_web.ArgumentsOf("balloon"))["value"]!);
    }

    [Fact]
    public async Task Restore_BesideAPausedVm_KeepsRoomForATargetThatItMayStillFollow()
    {
        _web.Replies["query-status"] = """ "return": {"status": "paused", "running": false} """;

        var outcome = await RestoreAsync(poolMiB: 800);

        Assert.Equal((1, "vmbal: web: It is paused.", (288, 300)), (outcome.ExitCode, outcome.Errors, Sizes));
    }

    [Fact]
    public async Task Restore_GuestThatDoesNotGrow_FailsAndItsGrantGoesToNobodyElse()
    {
        _db.Replies["balloon"] = """ "return": {} """;

        var outcome = await RestoreAsync(poolMiB: 800);

        Assert.Equal((1, (200, 400)), (outcome.ExitCode, Sizes));
        Assert.Equal("vmbal: db: It has not taken its grant of 400 MiB yet.", outcome.Errors);
    }

    [Fact]
    public async Task Restore_WhileASizeIsUnknown_GrantsNothing()
    {
        _web.Distort = _ => "junk\r\n";

        var outcome = await RestoreAsync(poolMiB: 2048);

        Assert.Equal((1, (200, 300)), (outcome.ExitCode, Sizes));
        Assert.Contains("the size of web is unknown", outcome.Errors);
    }

    [Fact]
    public async Task Restore_MistypedName_SuggestsOneAndSendsNothing()
    {
        var outcome = await RestoreAsync(poolMiB: 2048, "webb");

        Assert.Equal(1, outcome.ExitCode);
        Assert.Equal("vmbal: No running VM is named \"webb\". Did you mean \"web\"?", outcome.Errors);
        Assert.Empty(_web.ArgumentsOf("balloon"));
    }

    [Theory]
    [InlineData("state_dir = 'state'\napi.socket = 'other.sock'")]
    [InlineData("state_dir = 'other'\napi.socket = 'api.sock'")]
    public async Task Restore_WhileTheServiceRuns_SaysToStopIt(string serviceConfig)
    {
        using var service = await Vmbal.ServeAsync("--config", _scratch.Write("service.toml", serviceConfig));

        var outcome = await RestoreAsync(poolMiB: 2048);

        Assert.Equal((1, (200, 300)), (outcome.ExitCode, Sizes));
        Assert.EndsWith("Stop the service first.", outcome.Errors);
    }

    [Fact]
    public async Task Restore_WithoutLibvirt_SaysSo()
    {
        var outcome = await Vmbal.RunAsync("restore", "--config", _scratch.Write("a.toml", "api.socket = 'api.sock'"));

        Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
        Assert.Contains("libvirt", outcome.Errors);
    }

    private static async Task ResizeAsync(FakeQemu qemu, int mib)
    {
        using var machine = new QmpVirtualMachine(qemu.Path, TimeProvider.System);
        await machine.ReadAsync(Wait.Cancellation);
        await machine.ResizeAsync(ByteSize.FromMiB(mib), Wait.Cancellation);
        qemu.Requests.Clear();
    }

    private Task<Vmbal.Outcome> RestoreAsync(int poolMiB, params string[] names)
    {
        var config = _scratch.Write("vmbal.toml", $$"""
            state_dir = "state"
            pool.size = "{{poolMiB}}M"
            api.socket = "api.sock"
            vm = [{ name = "db", qmp = "db" }, { name = "web", qmp = "web" }]
            """);
        return Vmbal.RunAsync(["restore", .. names, "--config", config]);
    }

    [GeneratedRegex(" +")]
    private static partial Regex Spaces();
}
