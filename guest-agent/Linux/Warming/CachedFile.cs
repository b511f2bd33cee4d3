using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Warming;

/// <summary>Brings regions of another process's file into the page cache, in few and large requests.</summary>
internal sealed class CachedFile : IDisposable
{
    /// <summary>One piece is read at a time, so that the guest's own misses never queue behind more.</summary>
    private const int PagesPerPiece = 256;

    /// <summary>The kernel cuts a request for read-ahead short at a limit of the disk's, seldom under this.</summary>
    private const int PagesPerAdvice = 32;

    /// <summary>A piece with fewer gaps than this is not worth reading whole.</summary>
    private const int LeastGapsToReread = 12;

    private const int WillNeed = 3;
    private const int DontNeed = 4;
    private const int NoAccess = 0;
    private const int Shared = 1;

    private readonly SafeFileHandle _handle;
    private readonly long _pages;

    private CachedFile(SafeFileHandle handle, long length) =>
        (_handle, _pages) = (handle, (length + ByteSize.BytesPerPage - 1) / ByteSize.BytesPerPage);

    /// <summary>Null unless the link still leads to that file: merely opening a device can set it off.</summary>
    public static CachedFile? TryOpen(string link, ulong device, ulong inode)
    {
        using var pinned = KernelFile.TryOpen(link, Libc.PathOnly);
        var path = $"/proc/self/fd/{pinned?.Descriptor ?? -1}";
        if (FileFacts.Of(path) is not { IsOnDisk: true } facts || (facts.Device, facts.Inode) != (device, inode))
        {
            return null;
        }

        var descriptor = Libc.Open(path, Libc.ReadOnly | Libc.NonBlocking | Libc.CloseOnExec);
        return descriptor < 0 ? null : new CachedFile(Libc.Own(descriptor, "open a file"), facts.Length);
    }

    public ByteSize OnDisk(PageRegion region) =>
        ByteSize.FromPages(PiecesOf(region).Sum(piece => Survey(piece.First, piece.Count).Absent));

    public void Read(PageRegion region)
    {
        foreach (var (first, count) in PiecesOf(region))
        {
            var (absent, gaps, lastAbsent) = Survey(first, count);
            if (absent == 0)
            {
                continue;
            }

            // Each gap would be a request of its own. Pages that are dirty or mapped stay where they are.
            var rereads = gaps >= LeastGapsToReread;
            if (rereads)
            {
                Advise(first, count, DontNeed);
            }

            for (var done = 0; done < count; done += PagesPerAdvice)
            {
                Advise(first + done, count - done, WillNeed);
            }

            WaitFor(first + lastAbsent);
        }
    }

    public void Dispose() => _handle.Dispose();

    private IEnumerable<(long First, int Count)> PiecesOf(PageRegion region)
    {
        var end = Math.Min(region.EndPage, _pages);
        for (var first = region.FirstPage; first < end; first += PagesPerPiece)
        {
            yield return (first, (int)Math.Min(PagesPerPiece, end - first));
        }
    }

    /// <summary>Nothing counts as absent if the kernel will not tell.</summary>
    private (int Absent, int Gaps, int LastAbsent) Survey(long first, int count)
    {
        var length = count * ByteSize.BytesPerPage;
        var address = Libc.Map(address: 0, length, NoAccess, Shared, _handle, first * ByteSize.BytesPerPage);
        if (address == -1)
        {
            return default;
        }

        Span<byte> resident = stackalloc byte[PagesPerPiece];
        var isKnown = Libc.Residency(address, length, resident) == 0;
        _ = Libc.Unmap(address, length);

        var (absent, gaps, lastAbsent) = (0, 0, 0);
        for (var page = 0; isKnown && page < count; page++)
        {
            if ((resident[page] & 1) == 0)
            {
                gaps += absent == 0 || lastAbsent < page - 1 ? 1 : 0;
                (absent, lastAbsent) = (absent + 1, page);
            }
        }

        return (absent, gaps, lastAbsent);
    }

    private void Advise(long first, int count, int advice) =>
        _ = Libc.Advise(_handle, first * ByteSize.BytesPerPage, count * ByteSize.BytesPerPage, advice);

    private void WaitFor(long page) => Libc.ReadAt(_handle, stackalloc byte[1], 1, page * ByteSize.BytesPerPage);
}
