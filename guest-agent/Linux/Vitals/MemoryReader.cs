using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>What the kernel has promised to processes, and what it has left for that.</summary>
internal readonly record struct Promises(ByteSize Committed, ByteSize Limit, ByteSize Available, ByteSize Locked);

/// <summary>Reads where the guest's memory is.</summary>
/// <param name="readsPerRefresh">Zones and swap devices seldom change, and their files are slow to produce.</param>
internal sealed class MemoryReader(string root, int readsPerRefresh = 10) : IDisposable
{
    private readonly KernelFile _meminfo = KernelFile.Open($"{root}/proc/meminfo");
    private readonly bool _isOnHyperV = HasHyperVBalloon(root);
    private int _reads;
    private (long Memory, long Swap) _totals;
    private ByteSize _reserved;
    private ByteSize _freeInZram;
    private ByteSize? _swapFreeWithZram;
    private bool _hasZfs;
    private (ByteSize HugePages, ByteSize Compressed, ByteSize Zfs) _unseen;

    /// <summary>All the memory that is plugged in, as of a recent reading.</summary>
    public ByteSize Ram { get; private set; }

    /// <summary>As of the last reading.</summary>
    public Promises Promises { get; private set; }

    /// <summary>One sentence for each kind of memory that no sensor sees, as of the last reading.</summary>
    public IEnumerable<string> Gaps => new[]
    {
        (Size: _unseen.HugePages, Gap: "Reserved huge pages count as in use: the kernel never reclaims them."),
        (Size: _unseen.Compressed, Gap: "The pool of zswap counts as in use: its pages show no age."),
        (Size: _unseen.Zfs, Gap: "The cache of ZFS counts as in use, though not as floor: its reads are not seen."),
    }.Where(kind => kind.Size > ByteSize.Zero).Select(kind => kind.Gap);

    /// <param name="balloon">What the balloon holds, which the zones still count as present.</param>
    public MemoryLevels Read(ByteSize balloon)
    {
        var text = _meminfo.ReadAll();
        var totals = (Memory: text.Figure("MemTotal:"u8), Swap: text.Figure("SwapTotal:"u8));
        var anonymous = Size(text, "Active(anon):"u8) + Size(text, "Inactive(anon):"u8);
        var resident = anonymous + Size(text, "Active(file):"u8) + Size(text, "Inactive(file):"u8);
        var mappedFiles = Size(text, "Mapped:"u8);
        var mapped = Size(text, "AnonPages:"u8) + mappedFiles - Size(text, "Mlocked:"u8);
        var unmappedTmpfs = Size(text, "Shmem:"u8) - mappedFiles;
        var (free, reclaimable) = (Size(text, "MemFree:"u8), Size(text, "SReclaimable:"u8));
        var available = Size(text, "MemAvailable:"u8);
        var (swapFree, swapCached) = (Size(text, "SwapFree:"u8), Size(text, "SwapCached:"u8));
        var promises = new Promises(
            Size(text, "Committed_AS:"u8), Size(text, "CommitLimit:"u8), available, Size(text, "Unevictable:"u8));
        var (hugePages, compressed) = (Size(text, "Hugetlb:"u8), Size(text, "Zswap:"u8));

        if (_reads++ % readsPerRefresh == 0 || totals != _totals)
        {
            _totals = totals;
            ReadZones();
            ReadZram(swapFree);
            _hasZfs = File.Exists(root + ZfsCache.Statistics);
        }
        else if (_swapFreeWithZram is { } before && before != swapFree)
        {
            // With an old figure, room that has come free in zram would pass for room on a disk.
            ReadZram(swapFree);
        }

        var zfs = _hasZfs ? ZfsCache.Evictable(KernelFile.ReadOnce(root + ZfsCache.Statistics)) : ByteSize.Zero;
        _unseen = (hugePages, compressed, zfs);
        Promises = promises with { Available = available + zfs };
        var size = Ram > balloon ? Ram - balloon : ByteSize.FromKiB(totals.Memory);
        return new MemoryLevels
        {
            Size = size,
            BalloonLimit = _isOnHyperV ? Within(size - available + HyperVBalloon.Reserve(size), size) : ByteSize.Zero,
            Resident = resident + zfs,
            ForeignCache = zfs,
            Mapped = Within(mapped, resident),
            Anonymous = anonymous,
            UnmappedTmpfs = Within(unmappedTmpfs, anonymous),
            Free = Within(free - _reserved, free),
            ReclaimableKernel = reclaimable,

            // A page that is both in memory and in swap already has its slot.
            SwapFree = Within(swapFree - _freeInZram, swapFree) + swapCached,
            SwappedOut = ByteSize.Max(ByteSize.FromKiB(totals.Swap) - swapFree - swapCached, ByteSize.Zero),
        };
    }

    public void Dispose() => _meminfo.Dispose();

    /// <summary>The driver's directory has an entry named by a GUID once it is bound to a device.</summary>
    private static bool HasHyperVBalloon(string root) =>
        $"{root}/sys/bus/vmbus/drivers/hv_balloon" is var driver
        && Directory.Exists(driver)
        && Directory.EnumerateFileSystemEntries(driver, "*-*-*").Any();

    private static ByteSize Size(ReadOnlySpan<byte> text, ReadOnlySpan<byte> label) =>
        ByteSize.FromKiB(text.Figure(label));

    private static ByteSize Within(ByteSize size, ByteSize most) =>
        ByteSize.Min(ByteSize.Max(size, ByteSize.Zero), most);

    /// <summary>The kernel keeps each zone's high watermark free, and in low zones a reserve on top.</summary>
    private void ReadZones()
    {
        var text = KernelFile.ReadOnce($"{root}/proc/zoneinfo");
        long present = 0, reserved = 0;
        foreach (var range in text.Split("Node "u8))
        {
            var zone = text[range];
            var protections = zone.LineAfter("        protection:"u8);
            var protection = protections[(protections.LastIndexOf((byte)',') + 1)..].Number(0);
            present += zone.Figure("        present "u8);

            // A small zone's reserve can be more than all it has.
            var high = zone.Figure("        high "u8);
            var kept = Math.Min(high + protection, Math.Max(high, zone.Figure("  pages free "u8)));
            reserved += Math.Min(kept, zone.Figure("        managed "u8));
        }

        (Ram, _reserved) = (ByteSize.FromPages(present), ByteSize.FromPages(reserved));
    }

    private void ReadZram(ByteSize swapFree)
    {
        var text = KernelFile.ReadOnce($"{root}/proc/swaps");
        (_freeInZram, _swapFreeWithZram) = (ByteSize.Zero, null);
        foreach (var range in text.Split((byte)'\n'))
        {
            // After the device's own number come its size and the part in use.
            var line = text[range];
            if (line.StartsWith("/dev/zram"u8))
            {
                _freeInZram += ByteSize.FromKiB(line.Number(1) - line.Number(2));
                _swapFreeWithZram = swapFree;
            }
        }
    }
}
