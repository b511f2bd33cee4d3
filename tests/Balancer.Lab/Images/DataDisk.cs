using System.Security.Cryptography;
using System.Text;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Images;

/// <summary>The ext4 image behind a guest's /data. It is made on the host and cached; guests never change it.</summary>
internal static class DataDisk
{
    private const int SpareInodes = 4096;
    private const int NameLength = 16;

    // Left for the guest to write to. The image is sparse, so this costs nothing.
    private static readonly ByteSize FreeSpace = ByteSize.FromGiB(2);

    public static async Task<string> GetAsync(GuestSpec spec, CancellationToken cancellation)
    {
        var programs = spec.Programs.Select(LabPaths.RequireProgram).ToArray();
        var directory = Path.Combine(LabPaths.Cache, "disks");
        var image = Path.Combine(directory, $"{NameFor(spec.Data, [.. programs, .. spec.Directories])}.ext4");
        if (File.Exists(image))
        {
            return image;
        }

        using var scratch = new ScratchDirectory(directory);
        var tree = new FileTree(Directory.CreateDirectory(scratch.PathOf("tree")).FullName);
        foreach (var data in spec.Data)
        {
            await WriteAsync(tree, data, cancellation);
        }

        foreach (var program in programs)
        {
            await tree.AddAsync(program, GuestFile.Program(program).GuestPath, cancellation);
        }

        foreach (var hostDirectory in spec.Directories)
        {
            await tree.AddDirectoryAsync(hostDirectory, cancellation);
        }

        var size = spec.Data.Aggregate(FreeSpace, (sum, data) => sum + data.Size);
        var inodes = spec.Data.Sum(data => data.Count) + SpareInodes;
        string[] arguments =
        [
            "-q", "-t", "ext4", "-b", "4096", "-O", "^has_journal", "-E", "lazy_itable_init=0", "-N", $"{inodes}",
            "-d", tree.Root, "image", $"{size.MiB:0}M",
        ];
        await ChildProcess.RunAsync("mke2fs", arguments, scratch.Root, cancellation);
        File.Move(scratch.PathOf("image"), image, overwrite: true);
        return image;
    }

    private static string NameFor(IEnumerable<DataSet> sets, IEnumerable<string> programs)
    {
        var contents = sets.Select(data => $"{data.Name} {data.Size.Bytes} {data.Count}")
            .Concat(programs.Select(program => $"{program} {File.GetLastWriteTimeUtc(program).Ticks}"));
        var digest = SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', contents)));
        return Convert.ToHexStringLower(digest)[..NameLength];
    }

    private static async Task WriteAsync(FileTree tree, DataSet data, CancellationToken cancellation)
    {
        // Not zeros: mke2fs turns those into holes, and reading a hole does no I/O.
        var chunk = new byte[ByteSize.FromMiB(1).Bytes];
        new Random(Seed: 1).NextBytes(chunk);
        for (var index = 0; index < data.Count; index++)
        {
            await using var file = File.Create(tree.Place(data.Count == 1 ? data.Name : $"{data.Name}/{index:D7}"));
            for (var left = data.Size.Bytes / data.Count; left > 0; left -= chunk.Length)
            {
                await file.WriteAsync(chunk.AsMemory(0, (int)Math.Min(left, chunk.Length)), cancellation);
            }
        }
    }
}
