using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Sizes;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.SafetySwap;

/// <param name="Type">The file system's magic number.</param>
internal readonly record struct Disk(uint Type, ByteSize Size, ByteSize Free);

/// <summary>What a swap file needs of the kernel. A failure is an <see cref="IOException"/> with the cause.</summary>
internal interface ISwapKernel
{
    Disk DiskOf(string directory);

    /// <summary>Btrfs swaps only to a file that was marked so while it was empty.</summary>
    void ForbidCopyOnWrite(SafeFileHandle file);

    /// <summary>How much is stored in the file, or null if the kernel does not swap to it.</summary>
    ByteSize? UseOf(string path);

    /// <summary>With a limit only if the kernel enforces one.</summary>
    (Promises Promises, ByteSize? CommitLimit) ReadMemory();

    void SwapOn(string path);

    void SwapOff(string path);
}
