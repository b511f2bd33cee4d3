using Balancer.Core.Sizes;
using Balancer.Host.Cli;
using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.UserText;
using Balancer.V1;

namespace Balancer.Host.Tests.Cli;

public sealed class ClientTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("", "Required command")]
    [InlineData("statsu", "Did you mean \"status\"?")]
    [InlineData("status --jsn", "Did you mean \"--json\"?")]
    [InlineData("status --host", "--host")]
    [InlineData("status --host unix:", "cannot be empty")]
    [InlineData("status --host http://localhost:1", "neither unix:PATH nor https")]
    [InlineData("reserve 4 lots", "\"4\" needs a unit")]
    [InlineData("reserve 4G --ttl soon", "not a duration")]
    [InlineData("set db --shares 0", "whole number")]
    [InlineData("set db --balance maybe", "neither")]
    [InlineData("pool --max-slowdown 5", "percent sign")]
    [InlineData("add db", "--qmp")]
    [InlineData("check-config", "Name one configuration")]
    [InlineData("what-if db", "what-if")]
    [InlineData("what-if db 1G 512", "\"512\" needs a unit")]
    [InlineData("serve --config", "--config")]
    public async Task Run_BadUsage_ExitsWith2AndSaysWhy(string commandLine, string cause)
    {
        var (exitCode, errors) = await RunAsync(commandLine.Split(' ', StringSplitOptions.RemoveEmptyEntries));

        Assert.Equal(ExitCode.BadUsage, exitCode);
        Assert.Contains(cause, errors);
    }

    [Fact]
    public void Help_HasAnExampleOfEachCommand_AndEachExampleParses()
    {
        var root = AllCommands.Create();

        var parsed = HelpWithExamples.Examples.Select(line => CommandRunner.Parse(root, line.Split(' '))).ToList();

        Assert.Empty(parsed.SelectMany(example => example.Errors));
        Assert.Equal(root.Subcommands, parsed.Select(example => example.CommandResult.Command).Distinct());
    }

    [Fact]
    public void Manual_NamesEachCommand()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "docs", "commands.md"));

        Assert.All(AllCommands.Create().Subcommands, command => Assert.Contains($"`vmbal {command.Name}", manual));
    }

    [Fact]
    public async Task Status_WithNoService_ExitsWith1AndSaysHowToStartOne()
    {
        var (exitCode, errors) = await RunAsync("status", "--host", $"unix:{_scratch.PathOf("absent")}");

        Assert.Equal(ExitCode.Failed, exitCode);
        Assert.Contains("Start 'vmbal serve'", errors);
    }

    [Fact]
    public async Task Status_OfAQmpSocket_SaysThatItIsNotTheService()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("qmp"), ByteSize.FromGiB(1));

        var (exitCode, errors) = await RunAsync("status", "--host", $"unix:{qemu.Path}");

        Assert.Equal(ExitCode.Failed, exitCode);
        Assert.Contains($"{qemu.Path} did not answer", errors);
    }

    [Fact]
    public void Show_MarkupAndEscapesInText_StayText()
    {
        const string Hostile = "[red]x\u001b[2J\n\u202e";
        var vm = new VmStatus { Name = Hostile, State = Hostile, Reason = Hostile, Problem = Hostile };
        vm.Gaps.Add(Hostile);

        var shown = Render(new GetStatusResponse { Vms = { vm }, Warnings = { Hostile } }, width: 200);

        Assert.Contains(@"Not seen: [red]x\u001b[2J\u000a\u202e", shown);
        Assert.DoesNotContain(shown, character => character is '\u001b' or '\u202e');
    }

    [Fact]
    public void Show_DefaultPool_SaysWhyTheSizesMayExceedIt()
    {
        const ulong GiB = 1 << 30;
        var status = new GetStatusResponse
        {
            PoolBytes = 20 * GiB,
            Host = new() { HugePageHoleBytes = GiB, MergedBytes = 2 * GiB },
            Vms = { new VmStatus { ActualBytes = 28 * GiB, UntouchedBytes = 25 * GiB } },
        };

        var shown = Render(status, width: 200);

        Assert.Contains("The VMs hold 28 GiB. Of that, 25 GiB is untouched and does not count.", shown);
        Assert.Contains("1 GiB in partly freed huge pages counts as available. KSM saves 2 GiB.", shown);
    }

    [Fact]
    public void Show_At80Columns_KeepsEachVmOnOneRow()
    {
        var vm = new VmStatus
        {
            Name = "database-1",
            State = "short-of-memory",
            ActualBytes = (ulong)ByteSize.FromGiB(12.25).Bytes,
            TargetBytes = (ulong)ByteSize.FromGiB(15.75).Bytes,
            StallShare = 0.25,
            Tracking = false,
            Reason = string.Join(' ', Enumerable.Repeat("because", 30)),
        };

        var lines = Render(new GetStatusResponse { Vms = { vm } }, width: 80).Split('\n');

        Assert.All(lines, line => Assert.InRange(line.Length, 0, 80));
        Assert.Matches("^database-1 +short-of-memory +12.25 GiB +15.75 GiB +- +25% +asleep$", lines[3]);
    }

    private static string Render(GetStatusResponse status, int width) =>
        Screen.Render(console => StatusCommand.Show(console, status), width);

    private static async Task<(int ExitCode, string Errors)> RunAsync(params string[] arguments)
    {
        using var output = new StringWriter();
        using var errors = new StringWriter();
        var exitCode = await CommandRunner.RunAsync(AllCommands.Create(), arguments, output, errors);
        Assert.Empty(output.ToString());
        return (exitCode, errors.ToString());
    }
}
