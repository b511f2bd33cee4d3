using System.Buffers;
using System.IO.MemoryMappedFiles;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Elastic;

/// <summary>One mapped part of a file.</summary>
internal sealed unsafe class Panel(MemoryMappedViewAccessor view, int length) : IDisposable
{
    private readonly nint _start = view.SafeMemoryMappedViewHandle.DangerousGetHandle() + (nint)view.PointerOffset;
    private long _residentBytes;
    private bool _hadFirstPage;

    public Span<byte> Bytes => new((void*)_start, length);

    public long LastUse { get; set; }

    /// <summary>The callbacks that are working on it.</summary>
    public int Users { get; set; }

    public bool IsDirty { get; set; }

    /// <summary>What the kernel took of it between the last two looks.</summary>
    public long LostBytes { get; private set; }

    /// <summary>A cheap sign of shortage: of pages that were used in order, the kernel takes the first first.</summary>
    public bool HasLostFirstPage(SafeFileHandle pagemap)
    {
        Span<long> entry = [0];
        return _hadFirstPage && ReadEntries(pagemap, entry) == 1 && !IsPresent(entry[0]);
    }

    /// <param name="pagemap">This process's. Unlike mincore, it tells of files that it may not write.</param>
    public void Look(SafeFileHandle pagemap)
    {
        var page = Environment.SystemPageSize;
        var pages = (int)(((long)length + page - 1) / page);
        var buffer = ArrayPool<long>.Shared.Rent(pages);
        var read = ReadEntries(pagemap, buffer.AsSpan(0, pages));
        var resident = (long)buffer.Take(read).Count(IsPresent) * page;
        _hadFirstPage = read > 0 && IsPresent(buffer[0]);
        ArrayPool<long>.Shared.Return(buffer);
        (LostBytes, _residentBytes) = (Math.Max(_residentBytes - resident, 0), resident);
    }

    /// <summary>Returns once all of it is in memory.</summary>
    public void Load() => Libc.Populate(_start, length);

    public void Flush()
    {
        if (IsDirty)
        {
            view.Flush();
            IsDirty = Users > 0;
        }
    }

    public void Dispose() => view.Dispose();

    /// <summary>The highest bit says so.</summary>
    private static bool IsPresent(long entry) => entry < 0;

    private int ReadEntries(SafeFileHandle pagemap, Span<long> entries)
    {
        var offset = _start / Environment.SystemPageSize * sizeof(long);
        return RandomAccess.Read(pagemap, MemoryMarshal.AsBytes(entries), offset) / sizeof(long);
    }
}
