using System.Runtime.InteropServices;
using Balancer.Curves.Stacks;

namespace Balancer.Host.Cli.Tools;

/// <summary>Many Linux systems give huge pages only to those who ask.</summary>
internal static partial class HugePages
{
    private const nuint Size = 2 << 20;
    private const int AdviseHugePages = 14;

    public static void UseForLargeArrays() => LargeArray.Prepare = OperatingSystem.IsLinux() ? AskFor : null;

    private static void AskFor(nuint address, nuint bytes)
    {
        var (start, end) = ((address + Size - 1) / Size * Size, (address + bytes) / Size * Size);

        // If the kernel declines, the array is merely slower.
        _ = Advise(start, end - start, AdviseHugePages);
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nuint start, nuint length, int advice);
}
