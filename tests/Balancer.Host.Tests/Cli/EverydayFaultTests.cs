using Balancer.Host.Cli;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Lab.Processes;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Cli;

/// <summary>Slips at the command line, backups, and guests that fail.</summary>
public sealed class EverydayFaultTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task Plot_OverAnotherFile_IsRefused()
    {
        var text = File.ReadAllText(Tools.InRepository("scenarios/sudden-need.toml"));
        var (first, second) = (_scratch.Write("a.toml", text), _scratch.Write("b.toml", text));

        var (exitCode, errors) = await RunAsync("simulate", "--plot", first, second);

        Assert.Equal((2, text), (exitCode, File.ReadAllText(first)));
        Assert.Contains("would overwrite", errors);
    }

    [Theory]
    [InlineData("1700000000,2048,1024\n", 1)]
    [InlineData("1700000000,", 1)]
    [InlineData("a = 1,2,3,4,5,6,7,8,9\n", 2)]
    [InlineData("[x]\n", 51)]
    public async Task AnotherKindOfFile_AsAScenarioOrConfiguration_IsRefusedInAFewLines(string piece, int mostLines)
    {
        var path = _scratch.Write("data.csv", string.Concat(Enumerable.Repeat(piece, 600_000 / piece.Length)));

        foreach (var command in (string[])["simulate", "check-config"])
        {
            var (exitCode, errors) = await RunAsync(command, path);

            Assert.Equal(2, exitCode);
            Assert.InRange(errors.Count('\n'), 2, mostLines + 1);
            Assert.InRange(errors.Length, 1, 500 * mostLines);
        }
    }

    [Fact]
    public async Task Top_WhoseReaderHasEnded_Ends()
    {
        await using var host = await StartAsync(new FakeHost(), 1024, "");

        var output = await ChildProcess.RunAsync(
            "sh",
            ["-c", "dotnet $0/vmbal.dll top --host $1 | head -1", AppContext.BaseDirectory, host.Vms.ApiSocket],
            "",
            Wait.Cancellation);

        Assert.Contains("Pool 1 GiB", output);
    }

    [Fact]
    public async Task Backup_OfABusyService_IsAlwaysWhole_AndCanBeGoneBackTo()
    {
        await using var host = await StartAsync(keys: $"api.listen = '{FakeHost.FreeAddress()}'");
        await host.SayAsync("set idle --shares 77");
        using var done = new CancellationTokenSource();
        var busy = Task.Run(KeepWritingAsync, Wait.Cancellation);

        for (var run = 0; run < 120; run++)
        {
            var copy = _scratch.PathOf($"{run}");
            Assert.Equal((0, ""), await RunAsync("backup", copy, "--config", host.Vms.PathOf("vmbal.toml")));
            using var state = new StateStore(StateFile.Open(copy));
            Assert.Equal(77, state.Settings.Current.Vms["idle"].Shares);
        }

        await done.CancelAsync();
        await busy;
        var token = File.ReadAllText(host.Vms.PathOf("state/api.token"));
        await host.SayAsync("set idle --shares 5");
        await host.Service.SignalAsync("TERM");
        Directory.Delete(host.Vms.PathOf("state"), recursive: true);
        Directory.Move(_scratch.PathOf("119"), host.Vms.PathOf("state"));
        await host.RestartAsync();

        Assert.Equal("Stored: shares 77.\n", await host.SayAsync("set idle"));
        Assert.Equal(token, File.ReadAllText(host.Vms.PathOf("state/api.token")));
        Assert.DoesNotContain("record", string.Concat((await host.StatusAsync(_ => true)).Warnings));

        async Task KeepWritingAsync()
        {
            while (!done.IsCancellationRequested)
            {
                await host.SayAsync("reserve 9G --no-wait");
                await Task.Delay(20, Wait.Cancellation);
            }
        }
    }

    [Fact]
    public async Task AKillWithNoLoan_AndAnAgentThatDies_BothShow()
    {
        await using var host = await StartAsync();

        host.Vms.Guests["idle"].OomKills = 2;
        await Wait.ForAsync(() => host.SayAsync("history idle"), text => text.Contains("killed a process"));
        await host.StatusAsync(status => status.Vms[1].GuestOomKills == 2);

        await host.Vms.Guests["idle"].DisposeAsync();
        host.Vms.Guests.Remove("idle");
        await host.StatusAsync(status => status.Vms[1].State == "agent-silent");
    }

    private static async Task<(int ExitCode, string Errors)> RunAsync(params string[] arguments)
    {
        using var errors = new StringWriter();
        var exitCode = await CommandRunner.RunAsync(AllCommands.Create(), arguments, TextWriter.Null, errors);
        return (exitCode, errors.ToString());
    }
}
