using Balancer.Simulation.Checking;
using Balancer.Simulation.Faults;

namespace Balancer.Planning.Tests.Faults;

public class FaultRunTests
{
    private static readonly TimeSpan Length = TimeSpan.FromMinutes(15);

    /// <summary>Each has found a fault in the guard or the planner.</summary>
    private static readonly int[] Proven = [89, 104, 186, 203, 321, 515, 929, 2061, 2566, 3061, 5264];

    [Fact]
    public void FirstSeeds_KeepEveryPromise() => Assert.All(Enumerable.Range(1, 40).Concat(Proven), seed =>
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
        Assert.Contains("Raised from", first.Tell(), StringComparison.Ordinal);
    }
}
