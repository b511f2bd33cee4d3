using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

public sealed class StallWatchTests
{
    [Theory]
    [InlineData(0.01, 1.0, nameof(StallLevel.None))]
    [InlineData(0.2, 0.5, nameof(StallLevel.Light))]
    [InlineData(0.2, 0.95, nameof(StallLevel.Heavy))]
    [InlineData(0.6, 0.0, nameof(StallLevel.Heavy))]
    public void AStall_IsHeavy_IfTheGuestStallsMoreThanItIdles(double stall, double busy, string level)
    {
        var watch = new StallWatch(period => period.Seconds > 0 ? stall : 0);

        watch.Update(new Activity());
        watch.Update(new Activity { Seconds = 1, BusySeconds = busy });

        Assert.Equal(level, watch.Level.ToString());
    }
}
