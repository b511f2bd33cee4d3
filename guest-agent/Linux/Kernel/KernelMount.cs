using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>
/// The way into one of the kernel's file systems. Where it is not mounted, a mount that only this process can see,
/// and that ends with it.
/// </summary>
internal sealed class KernelMount : IDisposable
{
    // These system calls have the same numbers on every architecture.
    private const int FsOpen = 430;
    private const int FsConfig = 431;
    private const int FsMount = 432;
    private const int CloseOnExec = 1;
    private const int CreateCommand = 6;

    private readonly SafeFileHandle? _detached;

    /// <param name="witness">An entry that the file system always has.</param>
    private KernelMount(string type, string root, string usualPath, string witness)
    {
        // A mount would show the running kernel, and another root stands for another.
        _detached = root.Length > 0 || System.IO.Path.Exists($"{usualPath}/{witness}") ? null : MountDetached(type);
        Path = _detached is null ? root + usualPath : $"/proc/self/fd/{_detached.DangerousGetHandle()}";
    }

    public string Path { get; }

    /// <remarks>
    /// A kernel that boots locked down never mounts tracefs for itself. Ours would be the last mount, and Linux 6.12
    /// crashes on releasing that.
    /// </remarks>
    public static KernelMount Tracefs(string root) => ForbidsTracing(root)
        ? throw new IOException("the kernel is locked down")
        : new KernelMount("tracefs", root, "/sys/kernel/tracing", "instances");

    public void Dispose() => _detached?.Dispose();

    private static bool ForbidsTracing(string root)
    {
        try
        {
            using var security = new KernelMount("securityfs", root, "/sys/kernel/security", "lsm");
            var modes = KernelFile.TryReadText($"{security.Path}/lockdown") ?? "";
            return modes.Contains("[confidentiality]", StringComparison.Ordinal);
        }
        catch (IOException)
        {
            // The kernel has no security modules, or this user may mount nothing, tracefs included.
            return false;
        }
    }

    private static unsafe SafeFileHandle MountDetached(string type)
    {
        var action = $"mount {type}";
        fixed (byte* name = Encoding.ASCII.GetBytes($"{type}\0"))
        {
            using var context = Libc.Own(Libc.Syscall(FsOpen, (nint)name, CloseOnExec), action);
            if (Libc.Syscall(FsConfig, context.DangerousGetHandle(), CreateCommand) < 0)
            {
                throw Libc.LastError(action);
            }

            return Libc.Own(Libc.Syscall(FsMount, context.DangerousGetHandle(), CloseOnExec), action);
        }
    }
}
