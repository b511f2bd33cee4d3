using Balancer.Agent.Cli;
using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Sizes;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Agent.Tests.Vitals;

public sealed class VitalsTests : IDisposable
{
    private readonly KernelTree _tree = new KernelTree()
        .With("proc/uptime", "12.50 20.00")
        .With("proc/stat", "cpu  300 20 500 300 70 4 6 0 0 0\ncpu0 1 1 1 1 1 1 1 0 0 0")
        .With("proc/self/stat", "42 (odd) name 7) S 1 42 42 0 -1 4194560 100 0 0 0 20 10 0 0 20 0 7 0")
        .With("proc/vmstat", """
            pgpgin 4400
            pswpin 100
            thp_swap_ra 999
            swap_ra 30
            swap_ra_hit 20
            workingset_refault_anon 90
            workingset_refault_file 600
            balloon_inflate 30000
            balloon_deflate 4400
            """)
        .With("sys/block/vda/stat", "  800 5 9000 2400 7 0 0 9 0 0 0")
        .With("sys/block/vda/device/vendor", "")
        .With("sys/block/dm-0/stat", "  800 0 9000 2500 7 0 0 9 0 0 0")
        .With("proc/meminfo", """
            MemTotal:         380000 kB
            MemFree:           51200 kB
            SwapCached:         1024 kB
            Active(anon):     102400 kB
            Inactive(anon):    20480 kB
            Active(file):      30720 kB
            Inactive(file):   102400 kB
            Mlocked:           10240 kB
            SwapTotal:        307200 kB
            SwapFree:         256000 kB
            AnonPages:        102400 kB
            Mapped:            20480 kB
            Shmem:             25600 kB
            ShmemPmdMapped:    99999 kB
            """)
        .With("proc/zoneinfo", """
            Node 0, zone      DMA
              pages free     512
                    high     256
                    present  4096
                    managed  3840
                    protection: (0, 256, 256)
            Node 0, zone    DMA32
              pages free     12288
                    high     2048
                    present  126976
                    managed  91160
                    protection: (0, 0, 0)
              pagesets
                cpu: 0
                          high:  999
            """)
        .With("proc/swaps", """
            Filename    Type       Size    Used   Priority
            /dev/zram0  partition  102400  51200  100
            /dev/vdb    partition  204800  0      -2
            """);

    [Fact]
    public void Memory_UnderHyperVsBalloon_HasAFloorOfAllThatIsNotAvailableAndItsReserve()
    {
        using var tree = new KernelTree()
            .With("proc/meminfo", "MemTotal: 4194304 kB\nMemFree: 1048576 kB\nMemAvailable: 3145728 kB")
            .With("sys/bus/vmbus/drivers/hv_balloon/1eccfd72-4b41-45ef-b73a-4a6e44c12924/id", "1");
        using var memory = new MemoryReader(tree.Root);

        Assert.Equal(ByteSize.FromMiB(1024 + 488), memory.Read(balloon: ByteSize.Zero).BalloonLimit);
    }

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void Memory_IsSplitIntoPagesFreeRoomAndOverhead()
    {
        using var reader = new MemoryReader(_tree.Root);

        var levels = reader.Read(balloon: ByteSize.FromMiB(100));

        Assert.Equal((412, 250), (levels.Size.MiB, levels.Resident.MiB));
        Assert.Equal((110, 120), (levels.Mapped.MiB, levels.Anonymous.MiB));
        Assert.Equal((40, 122, 5), (levels.Free.MiB, levels.Overhead.MiB, levels.UnmappedTmpfs.MiB));
    }

    [Fact]
    public void Zram_IsNoRoomInSwap()
    {
        using var reader = new MemoryReader(_tree.Root);

        Assert.Equal(201, reader.Read(ByteSize.Zero).SwapFree.MiB);
    }

    [Fact]
    public void Zram_ThatEmpties_IsStillNoRoomInSwap()
    {
        using var reader = new MemoryReader(_tree.Root);
        reader.Read(ByteSize.Zero);

        _tree.With("proc/meminfo", "MemTotal: 380000 kB\nSwapTotal: 307200 kB\nSwapFree: 307200 kB")
            .With("proc/swaps", "Filename\n/dev/zram0 partition 102400 0 100\n/dev/vdb partition 204800 0 -2");

        Assert.Equal(200, reader.Read(ByteSize.Zero).SwapFree.MiB);
    }

    [Fact]
    public void Swap_TurnedOff_LeavesNoRoomAtOnce()
    {
        using var reader = new MemoryReader(_tree.Root);
        reader.Read(ByteSize.Zero);

        _tree.With("proc/meminfo", "MemTotal: 380000 kB\nSwapTotal: 102400 kB\nSwapFree: 51200 kB")
            .With("proc/swaps", "Filename\n/dev/zram0 partition 102400 51200 100");

        Assert.Equal(ByteSize.Zero, reader.Read(ByteSize.Zero).SwapFree);
    }

    // The lines are those of OpenZFS's arcstats, and the rule that of arc_evictable_memory in its arc_os.c.
    [Theory]
    [InlineData(100, 40, 60)]
    [InlineData(100, 10, 80)]
    [InlineData(100, 120, 0)]
    public void ZfsCache_CleanAndAboveItsMinimum_IsCacheAndNoFloor(long sizeMiB, long leastMiB, long cacheMiB)
    {
        using var plain = new MemoryReader(_tree.Root);
        var without = plain.Read(ByteSize.Zero);
        _tree.With(ZfsCache.Statistics, $"""
            name                            type data
            c_min                           4    {leastMiB << 20}
            size                            4    {sizeMiB << 20}
            mru_evictable_data              4    {50 << 20}
            mru_ghost_evictable_data        4    {999 << 20}
            mfu_evictable_metadata          4    {30 << 20}
            """);
        using var reader = new MemoryReader(_tree.Root);

        var levels = reader.Read(ByteSize.Zero);

        Assert.Equal((cacheMiB, cacheMiB), (levels.ForeignCache.MiB, (without.Floor - levels.Floor).MiB));
        Assert.Equal(cacheMiB > 0, reader.Gaps.Any(gap => gap.Contains("ZFS", StringComparison.Ordinal)));
    }

    [Fact]
    public void HugePagesAndZswap_CountAsOverheadWithAGapEach()
    {
        _tree.With("proc/meminfo", "MemTotal: 380000 kB\nZswap: 4096 kB\nZswapped: 9999 kB\nHugetlb: 204800 kB");
        using var reader = new MemoryReader(_tree.Root);

        Assert.Equal(512, reader.Read(ByteSize.Zero).Overhead.MiB);
        Assert.Collection(reader.Gaps, gap => Assert.Contains("huge", gap), gap => Assert.Contains("zswap", gap));
    }

    [Fact]
    public void Activity_PagesBackFromZswap_AreMissesButNoFileReads()
    {
        _tree.With("proc/vmstat", "pgpgin 440\npswpin 10\nzswpin 500");
        using var reader = new ActivityReader(_tree.Root, new FakeTimeProvider());

        var (activity, _) = reader.Read();

        Assert.Equal((510, 100), (activity.SwapMisses, activity.FilePagesRead));
    }

    [Fact]
    public void Activity_DiskAndProcessorPluggedInAndADiskOut_CountsFromThenOn()
    {
        var clock = new FakeTimeProvider();
        using var reader = new ActivityReader(_tree.Root, clock);
        _tree.With("sys/block/vdc/stat", "5000 0 0 9000").With("sys/block/vdc/device/vendor", "")
            .With("proc/stat", "cpu  300 20 500 300 70 4 6 0 0 0\ncpu0 1\ncpu1 1");
        clock.Advance(TimeSpan.FromSeconds(10));
        var (before, _) = reader.Read();

        File.WriteAllText($"{_tree.Root}/sys/block/vda/stat", "");
        _tree.With("sys/block/vdc/stat", "5100 0 0 9500");
        clock.Advance(TimeSpan.FromSeconds(1));
        var (after, _) = reader.Read();

        Assert.Equal((800, 900, 2.9), (before.DiskReads, after.DiskReads, after.DiskReadSeconds));
        Assert.Equal(2, (after - before).BusySeconds, 1e-9);
    }

    [Fact]
    public void Pages_OfAnotherSize_AreRefusedByName()
    {
        Assert.Null(AgentCommand.PageSizeProblem(4096));
        Assert.Contains("pages of 64 KiB", AgentCommand.PageSizeProblem(65536));
    }

    [Fact]
    public void Activity_LeavesOutTheAgentStackedDisksAndUnusedReadAhead()
    {
        using var reader = new ActivityReader(_tree.Root, new FakeTimeProvider());

        var (activity, balloon) = reader.Read();

        Assert.Equal(12.5, activity.Seconds);
        Assert.Equal((3, 5, 0.7), (activity.UserSeconds, activity.KernelSeconds, activity.IoWaitSeconds));
        Assert.Equal(8.8, activity.BusySeconds, 1e-9);
        Assert.Equal((800, 2.4), (activity.DiskReads, activity.DiskReadSeconds));
        Assert.Equal((1000, 600), (activity.FilePagesRead, activity.FileRefaults));
        Assert.Equal((90, 70, 10), (activity.SwapMisses, activity.SwapWaits, activity.UnusedSwapReadAhead));
        Assert.Equal(100, balloon.MiB);
        Assert.Null(activity.IoStallSeconds);
    }

    [Fact]
    public void Pressure_GivesFullIoStallAndAnyMemoryStall()
    {
        _tree.With("proc/pressure/io", "some avg10=1.00 total=9000000\nfull avg10=1.00 total=7000000")
            .With("proc/pressure/memory", "some avg10=0.50 total=2500000\nfull avg10=0.00 total=1");
        using var reader = new ActivityReader(_tree.Root, new FakeTimeProvider());

        var (activity, _) = reader.Read();

        Assert.Equal((7, 2.5), (activity.IoStallSeconds, activity.MemoryStallSeconds));
    }
}
