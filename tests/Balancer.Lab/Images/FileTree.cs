using System.Text.RegularExpressions;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Images;

/// <summary>A directory on the host that is to become a guest's file system.</summary>
internal sealed partial class FileTree(string root)
{
    public const string ProgramDirectory = "/usr/local/bin";

    public string Root => root;

    /// <summary>The host's path for a path in the guest, with its directory made.</summary>
    public string Place(string guestPath)
    {
        var path = Path.Join(root, Path.GetFullPath(guestPath, "/"));
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        return path;
    }

    /// <summary>Copies a file in and, if it is a program, the shared libraries that it needs.</summary>
    public async Task AddAsync(string hostPath, string guestPath, CancellationToken cancellation)
    {
        if (!File.Exists(hostPath))
        {
            throw new LabException($"Cannot copy {hostPath} into the guest: there is no such file.");
        }

        File.Copy(hostPath, Place(guestPath), overwrite: true);

        // ldd fails on whatever is not dynamically linked, and then lists nothing.
        await using var ldd = ChildProcess.Start("ldd", [Path.GetFullPath(hostPath)]);
        await ldd.WaitAsync(cancellation);
        foreach (var library in Library().Matches(ldd.Output).Select(match => match.Groups[1].Value))
        {
            File.Copy(library, Place(library), overwrite: true);
        }
    }

    /// <summary>Copies a directory to the same path, with what its links lead to.</summary>
    public async Task AddDirectoryAsync(string hostPath, CancellationToken cancellation)
    {
        if (!Directory.Exists(hostPath))
        {
            throw new LabException($"Cannot copy {hostPath} into the guest: there is no such directory.");
        }

        foreach (var file in Directory.EnumerateFiles(hostPath, "*", SearchOption.AllDirectories))
        {
            var source = File.ResolveLinkTarget(file, returnFinalTarget: true)?.FullName ?? file;
            if (!File.Exists(source))
            {
                continue;
            }

            var isProgram = !OperatingSystem.IsWindows()
                && File.GetUnixFileMode(source).HasFlag(UnixFileMode.UserExecute);
            if (isProgram || Path.GetExtension(file) == ".so")
            {
                await AddAsync(source, file, cancellation);
            }
            else
            {
                File.Copy(source, Place(file), overwrite: true);
            }
        }
    }

    [GeneratedRegex(@"(/\S+) \(0x")]
    private static partial Regex Library();
}
