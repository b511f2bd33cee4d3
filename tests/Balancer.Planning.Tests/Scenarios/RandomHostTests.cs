using Balancer.Core.Observations;
using Balancer.Simulation.Checking;
using Balancer.Simulation.Model;
using CsCheck;

namespace Balancer.Planning.Tests.Scenarios;

/// <summary>Hosts of two to five VMs from 256 MiB to 512 GiB. A failure names the seed that replays it.</summary>
public class RandomHostTests
{
    private const int Hosts = 25;

    [Fact]
    public void HonestGuests_OnceSettled_LoseAtMostTheLimitAgainstTheirFairShares() => ForEachSeed(random =>
    {
        var host = RandomHost(random, poolShare: 0.4 + (0.5 * random.NextDouble()));

        host.Run(180);

        // A VM may rest short of its goal by the smallest move worth making.
        Assert.All(host.Vms, vm => Assert.True(
            vm.Guest.SpeedAt(vm.Size * 1.005) >= 0.95 * vm.Guest.SpeedAt(vm.Decision.FairShare!.Value.MiB - 2),
            $"{vm.Name} has {vm.Size} MiB and a fair share of {vm.Decision.FairShare}."));
    });

    [Fact]
    public void SteadyGuests_OnceSettled_AreLeftAlone() => ForEachSeed(random =>
    {
        var host = RandomHost(random, poolShare: 0.4 + (0.5 * random.NextDouble()));
        host.Run(240);
        host.Vms.ForEach(vm => vm.History.Clear());

        host.Run(120);

        Assert.All(host.Vms, vm => Assert.False(vm.Sent.Any(), vm.Decision.Reason));
    });

    [Fact]
    public void NoContention_GivesEveryVmItsFullSize() => ForEachSeed(random =>
    {
        var host = RandomHost(random, poolShare: 1);
        host.Vms[0].HasAgent = false;

        host.Run(5);

        Assert.All(host.Vms, vm => Assert.Equal(vm.Full, vm.Size));
    });

    private static void ForEachSeed(Action<Random> check) =>
        Seeded.Check(Gen.Int.Select(seed => new Random(seed)), Hosts, check);

    private static ModelHost RandomHost(Random random, double poolShare)
    {
        var scale = random.GetItems<int>([1, 16, 256], 1)[0];
        var vms = new ModelVm[random.Next(2, 6)];
        for (var index = 0; index < vms.Length; index++)
        {
            var full = 256 * scale * random.Next(1, 9);
            var size = Math.Round(full * (0.3 + (0.7 * random.NextDouble())));
            vms[index] = new ModelVm($"vm{index}", full, size, needs: full * (0.1 + random.NextDouble()))
            {
                Settings = new VmSettings { Shares = random.Next(500, 2000) },
            };
        }

        return new ModelHost(Math.Round(vms.Sum(vm => vm.Full) * poolShare), vms);
    }
}
