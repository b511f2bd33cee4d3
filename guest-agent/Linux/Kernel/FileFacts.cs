using System.Runtime.InteropServices;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>What statx tells of a file.</summary>
/// <param name="Device">Its file system's, numbered as inside the kernel.</param>
/// <param name="IsOnDisk">Whether it is a regular file, in a file system that has a block device's number.</param>
internal readonly record struct FileFacts(ulong Device, ulong Inode, long Length, bool IsOnDisk, uint Owner)
{
    private const int CurrentDirectory = -100;

    /// <summary>AT_STATX_DONT_SYNC, so that no file server is asked.</summary>
    private const int AsCached = 0x4000;

    private const uint TypeOwnerInodeAndSize = 0x1 | 0x8 | 0x100 | 0x200;
    private const int TypeBits = 0xF000;
    private const int RegularFile = 0x8000;
    private const int MinorBits = 20;

    // The layout of struct statx.
    private const int Bytes = 256;
    private const int OwnerAt = 20;
    private const int ModeAt = 28;
    private const int InodeAt = 32;
    private const int SizeAt = 40;
    private const int MajorAt = 136;
    private const int MinorAt = 140;

    /// <summary>Follows links. Null if there is no such file.</summary>
    public static FileFacts? Of(string path)
    {
        Span<byte> facts = stackalloc byte[Bytes];
        if (Libc.Statx(CurrentDirectory, path, AsCached, TypeOwnerInodeAndSize, facts) != 0)
        {
            return null;
        }

        ulong major = MemoryMarshal.Read<uint>(facts[MajorAt..]);
        return new FileFacts(
            (major << MinorBits) | MemoryMarshal.Read<uint>(facts[MinorAt..]),
            MemoryMarshal.Read<ulong>(facts[InodeAt..]),
            MemoryMarshal.Read<long>(facts[SizeAt..]),
            major != 0 && (MemoryMarshal.Read<ushort>(facts[ModeAt..]) & TypeBits) == RegularFile,
            MemoryMarshal.Read<uint>(facts[OwnerAt..]));
    }
}
