using Balancer.Core.Reports;
using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Control;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Grpc.Core;
using static Balancer.Core.Sizes.ByteSize;
using WhatIfRequest = Balancer.V1.WhatIfRequest;

namespace Balancer.Host.Tests.Api;

public sealed class ReplyTests
{
    // At 300 MiB it has 200 for pages, misses 500 times a second, and so loses half its time.
    private static readonly GuestReport Report = new()
    {
        Size = FromMiB(300),
        Overhead = FromMiB(100),
        Floor = FromMiB(150),
        Uptime = TimeSpan.FromHours(1),
        StallShare = 0.5,
        Measurement = new Measurement
        {
            Curve = new MissCurve([new(Zero, 1500), new(FromMiB(300), 0)]),
            Price = new MissPrice(UsefulShare: 0.5, PaidMissesPerSecond: 500, 0.001, 0.001),
            WorkingSet = FromMiB(290),
            Confidence = 0.9,
        },
    };

    [Fact]
    public void WhatIf_SmallerSameAndLarger_PredictsMissesAndSpeedAgainstNow()
    {
        var reply = WhatIfReply.From(Pool(), Ask("database", 100, 300, 400));

        Assert.Equal([1500, 500, 0], reply.Predictions.Select(prediction => Math.Round(prediction.MissesPerSecond)));
        Assert.Equal([0.5, 1, 2], reply.Predictions.Select(prediction => Math.Round(prediction.Speedup, 3)));
        Assert.Equal([true, false, false], reply.Predictions.Select(prediction => prediction.BelowFloor));
        Assert.All([reply.Predictions[0], reply.Predictions[2]], other =>
            Assert.True(other.LeastSpeedup < other.Speedup && other.Speedup < other.MostSpeedup));
    }

    [Fact]
    public void WhatIf_ThatCannotBeAnswered_IsRefusedWithTheCause()
    {
        AssertRefused(StatusCode.NotFound, "Did you mean \"database\"?", Pool(), Ask("databse", 100));
        AssertRefused(StatusCode.InvalidArgument, "sizes", Pool(), Ask("database"));
        AssertRefused(StatusCode.InvalidArgument, "sizes", Pool(), Ask("database", 0));
        AssertRefused(StatusCode.FailedPrecondition, "not reported lately", Pool(reportAge: 60), Ask("database", 100));
        AssertRefused(StatusCode.FailedPrecondition, "Gone.", Pool(problem: "Gone."), Ask("database", 100));
    }

    [Fact]
    public void Status_OfCurrentFigures_HasThemAndTheStateInWords()
    {
        var vm = StatusReply.From(Pool(), loopIsStalled: false).Vms[0];

        Assert.Equal(("short-of-memory", "", 0.5, 0.9), (vm.State, vm.Problem, vm.StallShare, vm.Confidence));
        Assert.Equal((300UL << 20, 512UL << 20, 290UL << 20), (vm.ActualBytes, vm.FullBytes, vm.WorkingSetBytes));
    }

    [Fact]
    public void Status_OfOldFigures_LeavesThemOut()
    {
        var vm = StatusReply.From(Pool(reportAge: 60, problem: "Gone."), loopIsStalled: false).Vms[0];

        Assert.False(vm.HasActualBytes || vm.HasWorkingSetBytes || vm.HasStallShare || vm.HasTracking);
        Assert.Equal("Gone.", vm.Problem);
    }

    [Theory]
    [InlineData("the socket is missing", "The socket is missing.")]
    [InlineData("is it running?", "Is it running?")]
    public void Status_AgentProblem_IsOneSentence(string problem, string shown) =>
        Assert.Equal(shown, StatusReply.From(Pool(agentProblem: problem), loopIsStalled: false).Vms[0].Problem);

    [Fact]
    public void Status_EveryState_IsInTheManual()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "docs", "troubleshooting.md"));

        Assert.All(Enum.GetValues<VmState>(), state =>
            Assert.Contains($"`{StatusReply.From(Pool(state: state), loopIsStalled: false).Vms[0].State}`", manual));
    }

    private static void AssertRefused(StatusCode code, string cause, PoolSnapshot pool, WhatIfRequest request)
    {
        var status = Assert.Throws<RpcException>(() => WhatIfReply.From(pool, request)).Status;
        Assert.Equal(code, status.StatusCode);
        Assert.Contains(cause, status.Detail);
    }

    private static WhatIfRequest Ask(string vm, params ulong[] mib) =>
        new() { Vm = vm, SizesBytes = { mib.Select(size => size << 20) } };

    private static PoolSnapshot Pool(
        int reportAge = 0, string? problem = null, string? agentProblem = null, VmState state = VmState.ShortOfMemory)
    {
        var reading = new VmReading(FromMiB(300), FromMiB(512), FromMiB(512));
        var facts = new VmFacts(
            new VmConfig("database") { ChannelSocket = "/run/database.agent" },
            new PollerState { Reading = reading, Problem = problem },
            new AgentState(Report, 0, agentProblem, "1.0.0"))
        {
            FullSize = reading.FullSize,
            Report = new(Report, TimeSpan.Zero),
        };
        var decision = new VmDecision("database", state)
        {
            Outlook = new Outlook(Report.Size, SpeedCurve.From(Report)),
            Floor = Report.Floor,
        };
        var vm = new VmSnapshot(facts, decision, TimeSpan.FromSeconds(reportAge));
        return new PoolSnapshot(new PoolSettings(FromGiB(1)), [vm], [], TakenAt: 0);
    }
}
