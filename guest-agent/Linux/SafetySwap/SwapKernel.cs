using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Sizes;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.SafetySwap;

internal sealed partial class SwapKernel : ISwapKernel
{
    // FS_IOC_GETFLAGS, FS_IOC_SETFLAGS, FS_NOCOW_FL and FS_COMPR_FL.
    private const uint GetFlags = 0x80086601;
    private const uint SetFlags = 0x40086602;
    private const long NoCopyOnWrite = 0x800000;
    private const long Compress = 0x4;

    public Disk DiskOf(string directory)
    {
        // struct statfs: the type, the size of a block, all blocks, the free ones, and those free to ordinary users.
        Span<long> facts = stackalloc long[16];
        return Libc.FileSystemFacts(directory, facts) == 0
            ? new Disk((uint)facts[0], new ByteSize(facts[1] * facts[2]), new ByteSize(facts[1] * facts[4]))
            : throw Libc.LastError($"examine {directory}");
    }

    public void ForbidCopyOnWrite(SafeFileHandle file)
    {
        long flags = 0;
        var isRead = Libc.Control(file, GetFlags, ref flags) == 0;
        flags = (flags | NoCopyOnWrite) & ~Compress;
        if (!isRead || Libc.Control(file, SetFlags, ref flags) != 0)
        {
            throw Libc.LastError("turn off copy-on-write");
        }
    }

    public ByteSize? UseOf(string path)
    {
        var file = FileFacts.Of(path);
        foreach (var line in (KernelFile.TryReadText("/proc/swaps") ?? "").Split('\n').Skip(1))
        {
            if (line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) is [var name, "file", _, var used, _]
                && file is not null
                && FileFacts.Of(Unescape(name)) == file
                && long.TryParse(used, out var kib))
            {
                return ByteSize.FromKiB(kib);
            }
        }

        return null;
    }

    public (Promises Promises, ByteSize? CommitLimit) ReadMemory()
    {
        using var memory = new MemoryReader(root: "");
        memory.Read(balloon: ByteSize.Zero);
        return (memory.Promises, AllocationRules.Read(root: "").Enforced(memory.Promises.Limit));
    }

    public void SwapOn(string path)
    {
        // The kernel remembers the mount that it was given. One of a service's sandbox ends with the service, and then
        // no one, not even the shutdown, could find the file in /proc/swaps. So it is named as the system sees it.
        var outside = $"/proc/1/root{path}";

        // With no priority of its own, it comes after all swap that is in use.
        if (Libc.SwapOn(FileFacts.Of(outside) == FileFacts.Of(path) ? outside : path, flags: 0) != 0
            && Marshal.GetLastPInvokeError() != Libc.Busy)
        {
            throw Libc.LastError($"swap to {path}");
        }
    }

    public void SwapOff(string path)
    {
        if (Libc.SwapOff(path) != 0)
        {
            throw Libc.LastError($"stop swapping to {path}");
        }
    }

    private static string Unescape(string name) =>
        OctalEscape().Replace(name, escape => Encoding.ASCII.GetString([Convert.ToByte(escape.Value[1..], 8)]));

    [GeneratedRegex(@"\\[01][0-7]{2}")]
    private static partial Regex OctalEscape();
}
