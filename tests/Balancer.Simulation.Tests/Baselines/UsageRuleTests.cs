using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using static Balancer.Simulation.Tests.Baselines.Readings;

namespace Balancer.Simulation.Tests.Baselines;

/// <summary>The vectors come from each balancer's documents, or follow from its published rule.</summary>
public sealed class UsageRuleTests
{
    [Fact]
    public void Proxmox_divides_spare_memory_by_shares()
    {
        int[] shares = [3000, 1000, 1000, 1000];
        var proxmox = new Proxmox(MiB(13 * GiB), [.. shares.Select(share => Limits(GiB, 16 * GiB, share))]);
        double[] sizes = [GiB, GiB, GiB, GiB];
        for (var tick = 0; tick < 100; tick++)
        {
            var targets = proxmox.At(tick * 10, [.. sizes.Select(size => Guest(size))]);
            sizes = [.. targets.Zip(sizes, (target, size) => target ?? size)];
        }

        Assert.Equal([4.5, 1.5, 1.5, 1.5], sizes.Select(size => Math.Round((size / GiB) - 1, 1)));
    }

    [Fact]
    public void Proxmox_grows_the_needy_by_one_step_and_the_comfortable_not_at_all()
    {
        var proxmox = new Proxmox(MiB(8 * GiB), [Limits(GiB, 8 * GiB), Limits(GiB, 8 * GiB)]);
        Assert.Equal([GiB + 100, null], proxmox.At(0, Guest(GiB, free: 256), Guest(GiB, free: 257)));
    }

    [Fact]
    public void Proxmox_shrinks_the_comfortable_first_and_rests_in_its_dead_band()
    {
        var proxmox = new Proxmox(MiB(4000), [Limits(1000, 8000), Limits(1000, 8000)]);
        Assert.Equal([null, 2400], proxmox.At(0, Guest(2000), Guest(2500, free: 900)));
        Assert.Equal([null, null], proxmox.At(0, Guest(1000), Guest(2990, free: 900)));
    }

    [Theory]
    [InlineData(2048, 0.10, 3891.2)]
    [InlineData(100, 0.10, null)]
    [InlineData(100, 0.50, 6044.0)]
    [InlineData(100, 0.02, 3891.2)]
    public void Mom_follows_the_hosts_free_share(double unused, double hostFree, double? expected)
    {
        var mom = new Mom(MiB(4096 / (1 - hostFree)), [Limits(1024, 8192)]);
        Assert.Equal([expected], mom.At(0, Guest(4096, unused)));
    }

    [Fact]
    public void Mom_goes_by_the_mean_of_its_samples()
    {
        var mom = new Mom(MiB(8192), [Limits(1024, 8192)]);
        mom.At(0, Guest(4096, free: 300));
        Assert.Equal([4096 - 200 + 2048], mom.At(15, Guest(4096, free: 100)));
    }

    [Fact]
    public void Squeezed_gives_each_the_same_part_of_its_range_and_shrinks_before_it_grows()
    {
        var squeezed = new Squeezed(MiB(8 * GiB), [Limits(GiB, 4 * GiB), Limits(2 * GiB, 8 * GiB)]);
        Assert.Equal([2730.7, null], squeezed.At(0, Guest(4 * GiB), Guest(4 * GiB)));
        Assert.Equal(TimeSpan.FromSeconds(1), squeezed.Period);
        Assert.Equal([2730.7, 5461.3], squeezed.At(1, Guest(2730.7), Guest(4 * GiB)));
    }

    [Fact]
    public void Qmemman_shares_in_proportion_to_use_and_acts_only_on_a_report()
    {
        var qmemman = new Qmemman(MiB(8192), [Limits(1, 100_000), Limits(1, 100_000)]);
        Assert.Equal([2046, 6137.9], qmemman.At(0, Guest(4096, free: 3096), Guest(4096, free: 1096)));
        Assert.Equal([null, null], qmemman.At(1, Guest(4096, free: 3076), Guest(4096, free: 1096)));
    }

    [Fact]
    public void Qmemman_hands_on_what_a_maximum_cuts_off()
    {
        var qmemman = new Qmemman(MiB(8192), [Limits(1, 100_000), Limits(1, 5000)]);
        Assert.Equal([3182.7, 5000], qmemman.At(0, Guest(4096, free: 3096), Guest(4096, free: 1096)));
    }

    [Fact]
    public void Qmemman_in_a_shortage_counts_swap_and_hands_out_donations_only_later()
    {
        var qmemman = new Qmemman(MiB(4000), [Limits(1, 8000), Limits(1, 8000)]);
        GuestReading Swapping(double swap) => Guest(2000) with { Inside = new GuestInside { SwapUsed = MiB(swap) } };

        Assert.Equal([1300, null], qmemman.At(0, Guest(2000, free: 1000), Swapping(1000)));
        Assert.Equal([1441.4, 2554.6], qmemman.At(1, Guest(1300, free: 300), Swapping(1900)));
    }

    [Theory]
    [InlineData(100, 58)]
    [InlineData(256, 104)]
    [InlineData(512, 168)]
    [InlineData(4096, 488)]
    [InlineData(16384, 1000)]
    public void The_floor_of_Linux_under_HyperV_is_the_drivers(double memory, double floor) =>
        Assert.Equal(MiB(floor), Core.Sizes.HyperVBalloon.Reserve(MiB(memory)));

    [Theory]
    [InlineData(8000, 1200, 1200)]
    [InlineData(1500, 1000, 500)]
    [InlineData(2000, 1200, 800)]
    public void HyperV_like_adds_a_fifth_and_goes_by_weight_in_a_shortage(double pool, double first, double second)
    {
        var hyperV = new HyperVLike(MiB(pool), [Limits(100, 4096, shares: 2000), Limits(100, 4096)]);
        var guest = Guest(1000) with { Inside = new GuestInside { Committed = MiB(1000 - 488) } };
        Assert.Equal([first, second], hyperV.At(0, guest, guest));
    }

    [Fact]
    public void Esx_like_charges_idle_memory_four_times_and_forgets_activity_slowly()
    {
        var esx = new EsxLike(MiB(5000), [Limits(100, 8000), Limits(100, 8000)], new Random(1));
        var idle = Guest(4000);
        var active = idle with { TouchedWithin = _ => MiB(4000) };

        Assert.Equal([null, null], esx.At(0, active, idle));
        Assert.Equal([4000, 1000], esx.At(30, active, idle));

        // The slow average still has it 90% active, which is 3600 MiB: 3600 + (L - 3600) / 4 + L / 4 = 5000.
        Assert.Equal([3850, 1150], esx.At(60, idle, idle));
    }
}
