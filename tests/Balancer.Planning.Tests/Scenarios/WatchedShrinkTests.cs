using Balancer.Core.Observations;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>A donor of 256 GiB, whose balloon is no faster for that.</summary>
public class WatchedShrinkTests
{
    private readonly ModelVm _donor = new("donor", 256 * GiB, 256 * GiB, needs: 8 * GiB) { ShrinkSpeed = 300 };
    private readonly ModelHost _host;

    public WatchedShrinkTests() => _host = new ModelHost(136 * GiB, _donor);

    [Theory]
    [InlineData(10)]
    [InlineData(500)]
    public void Crash_AtAnyMoment_LeavesAtMostThreeSecondsOfTravel_YetTheBalloonNeverWaits(double speed)
    {
        _donor.ShrinkSpeed = speed;

        Assert.False(_host.RunUntil(() => _donor.Size - _donor.Target > 3 * speed, 60));
        Assert.InRange((256 * GiB) - _donor.Size, 58 * speed, 60 * speed);
        Assert.InRange(_donor.History.Select(round => round.Decision.Reason).Distinct().Count(), 1, 3);
    }

    [Fact]
    public void Balloon_ThatSlowsDown_HasItsLeadTakenBack()
    {
        _host.Run(20);
        _donor.ShrinkSpeed = 20;
        _host.Run(4);

        Assert.False(_host.RunUntil(() => _donor.Size - _donor.Target > 3 * 20, 60));
    }

    [Theory]
    [InlineData("pause")]
    [InlineData("opt out")]
    public void LettingGo_CallsOffTheShrink_AndThenSendsNothing(string how)
    {
        _host.Run(20);
        var size = _donor.Size;
        _host.Pool = _host.Pool with { Observe = how == "pause" };
        _donor.Settings = new VmSettings { OptsOut = how == "opt out" };
        _donor.History.Clear();

        Assert.False(_host.RunUntil(() => _donor.Size < size - 61, 60));
        Assert.Single(_donor.Sent);
    }

    [Fact]
    public void Balloon_ThatAlwaysStopsAtOneSize_IsTriedAtMostFourTimesInTwoHours()
    {
        var stopping = new ModelVm("stopping", 16 * GiB, 16 * GiB, needs: 1 * GiB) { StopsAt = 8 * GiB };
        var host = new ModelHost(20 * GiB, stopping, new ModelVm("short", 16 * GiB, 4 * GiB, needs: 16 * GiB));

        host.Run(2 * 3600);

        var tries = stopping.History.Zip(stopping.History.Skip(1))
            .Count(pair => pair.First.Decision.State != VmState.Stuck && pair.Second.Decision.State == VmState.Stuck);
        Assert.InRange(tries, 2, 4);
    }

    [Fact]
    public void Balloon_ThatStoppedAtOneSize_StillLendsDownToIt()
    {
        var stopping = new ModelVm("stopping", 16 * GiB, 16 * GiB, needs: 1 * GiB) { StopsAt = 8 * GiB };
        var host = new ModelHost(20 * GiB, stopping, new ModelVm("short", 16 * GiB, 4 * GiB, needs: 16 * GiB));
        host.Run(300);
        host.Pool = new PoolSettings(MiB(32 * GiB));
        Assert.True(host.RunUntil(() => stopping.Size == 16 * GiB, 10));

        host.Pool = new PoolSettings(MiB(20 * GiB));
        Assert.True(host.RunUntil(() => stopping.Size == 8 * GiB, 60));
        Assert.False(host.RunUntil(() => stopping.Target < 8 * GiB, 300));
    }
}
