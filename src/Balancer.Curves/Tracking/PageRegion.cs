namespace Balancer.Curves.Tracking;

/// <summary>A run of pages in one process's address space, or in one file.</summary>
internal readonly record struct PageRegion(int Process, long FirstPage, long EndPage)
{
    /// <summary>Null for a process's memory.</summary>
    public ulong? File { get; private init; }

    public static PageRegion OfFile(ulong file, long pages) => new(Process: 0, FirstPage: 0, pages) { File = file };
}
