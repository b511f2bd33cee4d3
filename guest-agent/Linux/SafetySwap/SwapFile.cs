using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.SafetySwap;

/// <summary>Makes the agent's swap file, and knows it again by the label in its header.</summary>
[SupportedOSPlatform("linux")]
internal static class SwapFile
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    // The layout of union swap_header, which fills the first page and ends with the signature.
    private const int VersionAt = 1024;
    private const int LastPageAt = 1028;
    private const int LabelAt = 1052;

    private const uint Ext = 0xEF53;
    private const uint Xfs = 0x58465342;
    private const uint Btrfs = 0x9123683E;

    /// <summary>The share of the disk that stays free, within the two bounds below.</summary>
    private const double ReserveShare = 0.1;

    private static readonly ByteSize LeastReserve = ByteSize.FromMiB(512);
    private static readonly ByteSize MostReserve = ByteSize.FromGiB(10);

    private static ReadOnlySpan<byte> Label => "vmbal-safety\0"u8;

    private static ReadOnlySpan<byte> Signature => "SWAPSPACE2"u8;

    /// <summary>A file that another user can read or could have put there is not, whatever its label.</summary>
    public static bool IsOurs(string path)
    {
        if (new FileInfo(path) is not { Exists: true, LinkTarget: null, Length: > LabelAt, UnixFileMode: Private }
            || FileFacts.Of(path)?.Owner != Libc.User())
        {
            return false;
        }

        using var file = KernelFile.Open(path);
        Span<byte> label = stackalloc byte[Label.Length];
        return label[..file.ReadAt(label, LabelAt)].SequenceEqual(Label);
    }

    /// <summary>Where the file is built, so that a crash never leaves half of one under its own name.</summary>
    public static string DraftOf(string path) => $"{path}.vmbal-draft";

    public static void Create(string path, ByteSize size, ISwapKernel kernel)
    {
        var directory = Path.GetDirectoryName(path)!;
        var disk = kernel.DiskOf(directory);
        Check(disk, directory, size);
        var draft = DraftOf(path);
        try
        {
            Write(draft, size, disk.Type == Btrfs ? kernel : null);
            File.Move(draft, path, overwrite: false);
        }
        finally
        {
            File.Delete(draft);
        }
    }

    private static void Check(Disk disk, string directory, ByteSize size)
    {
        if (disk.Type is not (Ext or Xfs or Btrfs))
        {
            throw new IOException($"{directory} is on {NameOf(disk.Type)}; "
                + "name a file on ext4, XFS or Btrfs with --safety-swap-file");
        }

        var reserve = ByteSize.Min(ByteSize.Max(disk.Size * ReserveShare, LeastReserve), MostReserve);
        if (disk.Free < size + reserve)
        {
            throw new IOException($"{directory} has {disk.Free} free, and {size} would leave less than {reserve}");
        }
    }

    private static string NameOf(uint type) => type switch
    {
        0x01021994 or 0x858458F6 => "tmpfs, which is memory",
        0x2FC12FC1 => "ZFS, which cannot hold a swap file",
        0x794C7630 => "an overlay, which cannot hold a swap file",
        0x6969 or 0xFF534D42 or 0xFE534D42 or 0x00C36400 or 0x01021997 => "a network file system",
        0x65735546 => "FUSE or virtiofs, which cannot hold a swap file",
        _ => $"a file system of type 0x{type:x}, which is not known to be safe for swap",
    };

    private static void Write(string path, ByteSize size, ISwapKernel? btrfs)
    {
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        options.UnixCreateMode = Private;
        using var file = new FileStream(path, options);
        btrfs?.ForbidCopyOnWrite(file.SafeFileHandle);
        if (Libc.Allocate(file.SafeFileHandle, 0, size.Bytes) is not 0 and var error)
        {
            throw new IOException($"cannot set {size} aside on the disk: {Marshal.GetPInvokeErrorMessage(error)}");
        }

        Span<byte> header = new byte[Environment.SystemPageSize];
        MemoryMarshal.Write(header[VersionAt..], 1u);
        MemoryMarshal.Write(header[LastPageAt..], (uint)Math.Min((size.Bytes / header.Length) - 1, uint.MaxValue));
        Label.CopyTo(header[LabelAt..]);
        Signature.CopyTo(header[^Signature.Length..]);
        file.Write(header);
        file.Flush(flushToDisk: true);
    }
}
