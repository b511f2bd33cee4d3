using Balancer.Simulation.Checking;
using Balancer.Simulation.Faults;

namespace Balancer.Planning.Tests.Faults;

public class FaultRunTests
{
    private static readonly TimeSpan Length = TimeSpan.FromMinutes(15);

    /// <summary>Each has a recall for slowdown that is too small to move a balloon, and must then grow.</summary>
    private static readonly int[] SmallRecalls = [533, 836, 1019];

    [Fact]
    public void FirstSeeds_KeepEveryPromise() => Assert.All(Enumerable.Range(1, 40).Concat(SmallRecalls), seed =>
    {
        var result = new FaultRun(seed, Length).Run();

        Assert.True(result.Broken is null, result.Tell());
    });

    [Fact]
    public void FailingSeed_Replayed_TellsTheSameStory()
    {
        var run = Enumerable.Range(1, 40)
            .Select(seed => new FaultRun(seed, Length) { StartController = Sabotage.TargetsPassForReadings })
            .First(candidate => candidate.Run().Broken?.Promise == Promise.NoGrantOverdraws);

        var (first, second) = (run.Run(), run.Run());

        Assert.NotNull(first.Broken);
        Assert.Equal(first.Tell(), second.Tell());
        Assert.Contains("* ", first.Tell(), StringComparison.Ordinal);
        Assert.Contains("Raised by", first.Tell(), StringComparison.Ordinal);
    }
}
