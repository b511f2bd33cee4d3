using System.Runtime.InteropServices;

namespace Balancer.Load.Allocating;

/// <summary>Ways of taking much memory at once. Each returns false if the kernel refused or killed any part.</summary>
/// <remarks>A forked child has none of the runtime's threads, so it makes no objects and leaves by _exit.</remarks>
internal static unsafe partial class Allocation
{
    private const int ReadAndWrite = 3;
    private const int PrivateAnonymous = 0x22;

    /// <summary>Each process maps and fills its part, side by side, and holds it until all have.</summary>
    public static bool InProcesses(long bytes, int count)
    {
        var part = bytes / count;
        var filled = stackalloc int[2];
        if (Pipe(filled) != 0)
        {
            return false;
        }

        // A chain, in which each process answers for its child.
        var (isFirst, child) = (true, 0);
        for (var left = count - 1; left > 0 && (child = Fork()) == 0; left--)
        {
            isFirst = false;
        }

        var succeeded = child >= 0 && Fill(Map(part), part);

        // The pipe ends for its readers once every process has closed it, or died.
        byte none;
        _ = Close(filled[1]);
        _ = Read(filled[0], &none, 1);
        succeeded &= child <= 0 || Succeeds(child);
        if (!isFirst)
        {
            Exit(succeeded ? 0 : 1);
        }

        return succeeded;
    }

    /// <summary>Fills half, then forks a child that writes to every page, which copies it.</summary>
    public static bool ByFork(long bytes)
    {
        var half = bytes / 2;
        var memory = Map(half);
        if (!Fill(memory, half))
        {
            return false;
        }

        var child = Fork();
        if (child == 0)
        {
            Exit(Fill(memory, half) ? 0 : 1);
        }

        return child > 0 && Succeeds(child);
    }

    private static byte* Map(long bytes) => Map(null, (nuint)bytes, ReadAndWrite, PrivateAnonymous, -1, 0);

    private static bool Fill(byte* memory, long bytes)
    {
        if ((nint)memory == -1)
        {
            return false;
        }

        for (var offset = 0L; offset < bytes; offset += LoadOptions.BytesPerPage)
        {
            // Not zeros, which newer kernels neither keep in a huge page nor write to swap.
            Volatile.Write(ref memory[offset], 1);
        }

        return true;
    }

    private static bool Succeeds(int child)
    {
        int status;
        return WaitFor(child, &status, 0) == child && status == 0;
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial byte* Map(void* address, nuint length, int protection, int flags, int file, long offset);

    [LibraryImport("libc", EntryPoint = "fork")]
    private static partial int Fork();

    [LibraryImport("libc", EntryPoint = "waitpid")]
    private static partial int WaitFor(int child, int* status, int options);

    [LibraryImport("libc", EntryPoint = "_exit")]
    private static partial void Exit(int status);

    [LibraryImport("libc", EntryPoint = "pipe")]
    private static partial int Pipe(int* ends);

    [LibraryImport("libc", EntryPoint = "read")]
    private static partial nint Read(int file, byte* buffer, nuint length);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int file);
}
