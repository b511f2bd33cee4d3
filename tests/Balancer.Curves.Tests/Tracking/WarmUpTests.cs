using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Curves.Tests.Tracking;

public sealed class WarmUpTests
{
    private readonly WarmUp _warmUp = new();

    public WarmUpTests() => Step(second: 0, sizeMiB: 300, freeMiB: 0);

    [Fact]
    public void Reads_the_newest_wanted_regions_that_fit_once_the_guest_has_grown()
    {
        Assert.Empty(Step(1, 300, 0, reloads: [1, 2, 3, 4, 5]));

        // Of 50 MiB free, a twentieth of the guest is left alone.
        Assert.Equal([5, 4, 3], Step(2, 400, 50));
    }

    [Fact]
    public void Reads_nothing_into_memory_that_no_growth_freed() =>
        Assert.Empty(Step(1, 300, 200, reloads: [1, 2]));

    [Fact]
    public void Reads_no_more_than_the_guest_has_grown_by()
    {
        Assert.Equal([4, 3], Step(1, 320, 200, reloads: [1, 2, 3, 4]));
        Assert.Empty(Step(2, 320, 200, reloads: [5]));
    }

    [Fact]
    public void Reads_a_region_once_until_pages_are_evicted_again()
    {
        Assert.Equal([1], Step(1, 500, 200, reloads: [1, 1]));
        Assert.Empty(Step(2, 500, 200, reloads: [1]));
        Assert.Empty(Step(3, 500, 200, reloads: [1], evicts: true));
        Assert.Equal([1], Step(4, 500, 200));
    }

    [Fact]
    public void Evictions_from_before_a_growth_do_not_hold_it_up() =>
        Assert.Equal([1], Step(1, 500, 200, reloads: [1], evicts: true));

    [Fact]
    public void Reads_only_for_a_guest_that_stalls_heavily_or_just_did()
    {
        Assert.Empty(Step(5, 500, 200, reloads: [1], stall: StallLevel.Light));
        Assert.Equal([1], Step(6, 500, 200));
        Assert.Equal([2], Step(7, 500, 200, reloads: [2], stall: StallLevel.None));
        Assert.Empty(Step(9, 500, 200, reloads: [3], stall: StallLevel.Light));
    }

    [Fact]
    public void Forgets_what_was_wanted_long_ago()
    {
        Step(1, 300, 0, reloads: [1]);
        Step(9, 300, 0, reloads: [2]);

        Assert.Equal([2], Step(12, 500, 200));
    }

    [Fact]
    public void Ahead_of_a_job_it_reads_what_came_back_a_day_ago_as_far_as_the_guest_has_grown()
    {
        Step(1, 300, 0, reloads: [1]);
        Step(2, 300, 0, reloads: [2]);
        Step(3, 300, 0, reloads: [3]);
        Assert.Empty(Step(86_400, 320, 200, stall: StallLevel.None));

        _warmUp.ExpectJob();

        Assert.Equal([3, 2], Step(86_401, 320, 200, stall: StallLevel.None));
        Assert.Empty(Step(86_402, 500, 200, stall: StallLevel.None));
    }

    [Fact]
    public void A_region_stays_within_its_mapping()
    {
        var mapping = new PageRegion(Process: 7, FirstPage: 1100, EndPage: 3500);

        Assert.Equal(new PageRegion(7, 1100, 2048), WarmUp.Around(1500, stride: 64, mapping));
        Assert.Equal(new PageRegion(7, 3072, 3500), WarmUp.Around(3400, stride: 64, mapping));
    }

    /// <returns>The numbers of the regions read, each of which has 10 MiB in swap.</returns>
    private int[] Step(
        int second,
        int sizeMiB,
        int freeMiB,
        int[]? reloads = null,
        bool evicts = false,
        StallLevel stall = StallLevel.Heavy)
    {
        var (size, free) = (ByteSize.FromMiB(sizeMiB), ByteSize.FromMiB(freeMiB));
        var levels = new MemoryLevels { Size = size, Free = free, Resident = size - free };
        _warmUp.Observe(levels, new Activity { Seconds = second }, stall);
        Array.ForEach(reloads ?? [], number => _warmUp.NoteReload(new PageRegion(number, 0, 1)));
        if (evicts)
        {
            _warmUp.NoteEviction();
        }

        return [.. _warmUp.Choose(levels, _ => ByteSize.FromMiB(10)).Select(region => region.Process)];
    }
}
