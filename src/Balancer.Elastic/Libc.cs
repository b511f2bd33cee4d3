using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Elastic;

internal static partial class Libc
{
    private const int WillNeed = 3;
    private const int DontNeed = 4;
    private const int PopulateRead = 22;

    /// <summary>The kernel reads no more than a disk's largest request for one piece of advice.</summary>
    private const long PrefetchBytes = 512 * 1024;

    private static readonly bool CanTrim =
        OperatingSystem.IsLinux() && NativeLibrary.TryLoad("libc.so.6", out var libc)
        && NativeLibrary.TryGetExport(libc, "malloc_trim", out _);

    /// <summary>glibc keeps freed pages until it is asked for them. Other allocators return them unasked.</summary>
    public static void TrimHeap()
    {
        if (CanTrim)
        {
            _ = Trim(padding: 0);
        }
    }

    /// <summary>Takes a part of a file out of the page cache. It is advice, so a refusal is no error.</summary>
    public static void Uncache(SafeFileHandle file, long offset, long length) =>
        _ = Advise(file, offset, length, DontNeed);

    /// <summary>Starts to read a part of a file into the page cache.</summary>
    public static void Prefetch(SafeFileHandle file, long offset, long length)
    {
        for (var done = 0L; done < length; done += PrefetchBytes)
        {
            _ = Advise(file, offset + done, Math.Min(PrefetchBytes, length - done), WillNeed);
        }
    }

    /// <summary>Maps every page in one call. Before Linux 5.14 it fails, and they come fault by fault.</summary>
    public static void Populate(nint start, int length) => _ = AdviseMemory(start, (nuint)length, PopulateRead);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int AdviseMemory(nint start, nuint length, int advice);

    [LibraryImport("libc.so.6", EntryPoint = "malloc_trim")]
    private static partial int Trim(nuint padding);

    [LibraryImport("libc", EntryPoint = "posix_fadvise")]
    private static partial int Advise(SafeFileHandle file, long offset, long length, int advice);
}
