using Balancer.Core.Reports;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Control;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Shares;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Recording;

/// <summary>Two VMs of 8 GiB, with fair shares of 6.</summary>
public sealed class ShortageWatchTests
{
    private readonly ShortageWatch _watch = new();
    private GuestFigures? _figures;
    private int _second;

    [Theory]
    [InlineData(8, 12, "It had its maximum of 8 GiB.")]
    [InlineData(6, 12, "Its fair share was 6 GiB, and the other VMs did not give more.")]
    [InlineData(4, 12, "It had 4 GiB of its fair share of 6 GiB. The rest was lent to web.")]
    [InlineData(6, 16, "The host's own needs or a reservation had cut its fair share to 6 GiB.")]
    public void AStallOf30Seconds_IsOneShortage_WithItsCause(int gib, int nominalPool, string reason)
    {
        Run(5, gib, stall: 0, nominalPool);
        Run(10, gib, stall: 0.2, nominalPool);
        Run(5, gib, stall: 0, nominalPool);
        Run(15, gib, stall: 0.6, nominalPool);

        var shortage = Run(10, gib, stall: 0, nominalPool)!;

        Assert.Equal((6, 35), (shortage.Start.ToUnixTimeSeconds(), shortage.End.ToUnixTimeSeconds()));
        Assert.Equal((0.6, 11), (shortage.WorstStall, Math.Round(shortage.StalledSeconds, 3)));
        Assert.EndsWith(reason, shortage.Reason);
        Assert.Null(Run(1, gib, stall: 0, nominalPool));
    }

    [Theory]
    [InlineData(2, 0.9)]
    [InlineData(60, 0.04)]
    public void AMomentOrATrifle_IsNone(int seconds, double stall)
    {
        Run(1, 4, stall: 0);

        Assert.Null(Run(seconds, 4, stall));
    }

    [Fact]
    public void TheRefillAfterALoan_IsTheLoansDoing()
    {
        Run(3, 4, stall: 0.5);

        Assert.Equal(ShortageCause.Loan, Run(20, 6, stall: 0.5)!.Cause);
    }

    [Theory]
    [InlineData(8, false)]
    [InlineData(4, true)]
    public void AStallWithMemoryFree_IsOneOnlyInALender(int gib, bool isShortage)
    {
        _figures = new() { At = default, Size = FromGiB(gib), Floor = Zero, Free = FromGiB(2), Stall = 0.09 };

        Assert.Equal(isShortage, Run(5, gib, stall: 0.09) is not null);
    }

    private Shortage? Run(int seconds, int gib, double stall, int nominalPool = 12)
    {
        Shortage? last = null;
        for (var left = seconds; left > 0; left--)
        {
            _second++;
            var pool = new PoolSnapshot(new(FromGiB(12)), [Vm("db", gib, stall), Vm("web", 12 - gib, 0)], [], 0)
            {
                Outlook = new(FromGiB(12), FromGiB(nominalPool)),
            };
            last = _watch.Step(DateTimeOffset.FromUnixTimeSeconds(_second), pool).Vms[0].Shortage;
        }

        return last;
    }

    private VmSnapshot Vm(string name, int gib, double stall)
    {
        var (now, full) = (TimeSpan.FromSeconds(_second), FromGiB(8));
        var report = new GuestReport { Size = FromGiB(gib), Overhead = Zero, Floor = Zero, Uptime = now };
        var polled = new PollerState { Reading = new VmReading(FromGiB(gib), full, full) };
        var facts = new VmFacts(new VmConfig(name), polled, AgentState.None)
        {
            FullSize = full,
            Report = new(report with { StallShare = stall }, now),
        };
        var limits = VmLimits.From(new(), full);
        var decision = new VmDecision(name, VmState.Steady) { FairShare = FromGiB(6), Limits = limits };
        return new(facts, decision, now) { Figures = _figures };
    }
}
