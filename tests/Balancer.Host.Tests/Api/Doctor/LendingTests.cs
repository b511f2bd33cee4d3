using Balancer.Core.Reports;
using Balancer.Host.Api.Doctor;
using Balancer.Host.Api.Replies;
using Balancer.Host.Cli.Client;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Nets;
using Balancer.Protocol.Channels;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Core.Sizes.ByteSize;
using CheckOutcome = Balancer.V1.CheckOutcome;

namespace Balancer.Host.Tests.Api.Doctor;

/// <summary>What an operator is told of a VM with a fair share of 6 GiB, whose net ends at 5.</summary>
public sealed class LendingTests
{
    private static readonly VmReading Reading = new(FromGiB(6), FromGiB(8), FromGiB(8));

    private static readonly Lending Barred = new(Net.None, FromGiB(6), LendingLimit.OomKill, FromGiB(2))
    {
        BarredFor = TimeSpan.FromDays(1),
    };

    [Theory]
    [InlineData("FreeSwap", "linux", "vmbal-agent --safety-swap 5G")]
    [InlineData("FreeSwap", "linux", "vmbal attach 'my db' --net")]
    [InlineData("FreeSwap", AgentProtocol.WindowsSource, "enlarge the page file by 5G.")]
    [InlineData("FreeSwap", null, "vmbal set 'my db' --swap SIZE")]
    [InlineData("SwapUnknown", null, "vmbal set 'my db' --swap SIZE")]
    [InlineData("SwapUnknown", "linux", "upgrade vmbal-agent")]
    [InlineData("CommitLimit", "linux", "--min SIZE")]
    [InlineData("HostCover", "linux", "Add swap to the host")]
    public void WithheldMemory_ShowsInStatusWithItsCommand_AndIsOnlyAdviceToDoctor(
        string limit, string? source, string command)
    {
        var vm = Vm(new(Net.Swap, FromGiB(5), Enum.Parse<LendingLimit>(limit), FromGiB(2.5)), source);

        var (status, check) = (Status(vm), GuestChecks.SafetyNet(vm));

        Assert.Contains("Its net is its swap. It could lend 2.5 GiB more", status);
        Assert.Contains(command, status);
        Assert.Equal((CheckOutcome.Advice, true), (check.Outcome, check.Fix.Contains(command)));
    }

    [Fact]
    public void WindowsGuest_IsNotAdvisedToDeflateOnOom()
    {
        var vm = Vm(new(Net.None, FromGiB(6), LendingLimit.FreeSwap, FromGiB(1)), AgentProtocol.WindowsSource);

        Assert.DoesNotContain("--net", Status(vm));
    }

    [Fact]
    public void OomKill_FailsDoctorWhileItBarsLending()
    {
        var vm = Vm(Barred, "linux");

        Assert.Contains("so it lends nothing for 24 h.", Status(vm));
        Assert.Equal(CheckOutcome.Failed, GuestChecks.SafetyNet(vm).Outcome);
    }

    [Fact]
    public void OomKill_IsCountedAndKeptInHistory_AndItsBarOutlastsARestart()
    {
        using var scratch = new Scratch();
        var (time, vm) = (new FakeTimeProvider(), Vm(Barred, "linux"));
        using (var first = new StateStore(StateFile.Open(scratch.PathOf(""))))
        {
            var log = new ChangeLog(NullLogger.Instance, first, time);
            log.Write(new(new(FromGiB(8)), [vm with { Decision = vm.Decision with { Event = "Killed." } }], [], 0));
            log.Write(new(new(FromGiB(8)), [vm], [], 0));
            first.Save();
            Assert.Equal(1, Gather(first).OomKills);
        }

        using var second = new StateStore(StateFile.Open(scratch.PathOf("")));

        time.Advance(TimeSpan.FromHours(4));
        Assert.Equal(TimeSpan.FromHours(20), Gather(second).LendingBarredUntil);
        var entry = Assert.Single(DecisionsReply.From(second.Decisions, new()).Decisions);
        Assert.Equal(("Killed.", true), (entry.Reason, entry.Event));

        VmFacts Gather(StateStore state) =>
            VmFacts.Gather(new ListedVm(vm.Facts.Config, null), AgentState.None, state, new(), new LoopClock(time));
    }

    [Fact]
    public void Admit_ShowsTheWait_AndWhoWouldHaveNoNet()
    {
        var reply = new V1.AdmitResponse
        {
            Payers = { new V1.Payer { Vm = "safe" }, new V1.Payer { Vm = "bare", LeftWithNoNet = true } },
            Wait = new() { Seconds = 40 },
        };

        var shown = Screen.Render(console => AdmitCommand.Show(console, reply), width: 200);

        Assert.Contains("Freeing it would take about 40 s, at an assumed speed", shown);
        Assert.Contains("could kill a process: bare.", shown);
    }

    private static string Status(VmSnapshot vm) =>
        Screen.Render(console => StatusCommand.Show(console, new() { Vms = { StatusReply.StatusOf(vm) } }), 1000);

    /// <param name="source">Null for a guest with no agent.</param>
    private static VmSnapshot Vm(Lending lending, string? source)
    {
        var report = new GuestReport
        {
            Size = FromGiB(6),
            Overhead = Zero,
            Floor = Zero,
            Uptime = TimeSpan.Zero,
            Sources = [source ?? ""],
        };
        var facts = new VmFacts(new VmConfig("my db"), new PollerState { Reading = Reading }, AgentState.None)
        {
            Report = source is null ? null : new(report, TimeSpan.Zero),
        };
        return new(facts, new("my db", VmState.Steady) { FairShare = FromGiB(6), Lending = lending }, TimeSpan.Zero);
    }
}
