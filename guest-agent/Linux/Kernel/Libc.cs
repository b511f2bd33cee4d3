using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>The libc calls that the agent makes. The constants are the same on x86-64 and arm64.</summary>
internal static partial class Libc
{
    public const int ReadOnly = 0;
    public const int WriteOnly = 1;
    public const int ReadWrite = 2;
    public const int Append = 0x400;
    public const int PathOnly = 0x200000;

    /// <summary>O_NONBLOCK, which sockets and eventfds spell with the same bit.</summary>
    public const int NonBlocking = 0x800;

    /// <summary>O_CLOEXEC, likewise.</summary>
    public const int CloseOnExec = 0x80000;

    public const short PollIn = 0x1;
    public const short PollPriority = 0x2;
    public const short PollOut = 0x4;

    public const int Interrupted = 4;
    public const int WouldBlock = 11;
    public const int OutOfMemory = 12;
    public const int Busy = 16;
    public const int FamilyNotSupported = 97;
    public const int InProgress = 115;

    private const string Library = "libc";
    private const StringMarshalling Utf8 = StringMarshalling.Utf8;

    /// <summary>Wraps what a call that makes a descriptor returned.</summary>
    public static SafeFileHandle Own(nint descriptor, string action) =>
        descriptor >= 0 ? new SafeFileHandle(descriptor, ownsHandle: true) : throw LastError(action);

    public static IOException LastError(string action) =>
        new($"cannot {action}: {Marshal.GetLastPInvokeErrorMessage()}");

    [LibraryImport(Library, EntryPoint = "statx", StringMarshalling = Utf8)]
    public static partial int Statx(int directory, string path, int flags, uint mask, Span<byte> facts);

    [LibraryImport(Library, EntryPoint = "statfs", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int FileSystemFacts(string path, Span<long> facts);

    [LibraryImport(Library, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeFileHandle descriptor, nuint request, ref long argument);

    [LibraryImport(Library, EntryPoint = "swapon", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int SwapOn(string path, int flags);

    [LibraryImport(Library, EntryPoint = "swapoff", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int SwapOff(string path);

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint User();

    [LibraryImport(Library, EntryPoint = "open", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int Open(string path, int flags);

    [LibraryImport(Library, EntryPoint = "openat", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int OpenBelow(SafeFileHandle directory, string path, int flags);

    [LibraryImport(Library, EntryPoint = "read", SetLastError = true)]
    public static partial nint Read(SafeFileHandle descriptor, Span<byte> buffer, nint count);

    [LibraryImport(Library, EntryPoint = "pread", SetLastError = true)]
    public static partial nint ReadAt(SafeFileHandle descriptor, Span<byte> buffer, nint count, long offset);

    [LibraryImport(Library, EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(SafeFileHandle descriptor, ReadOnlySpan<byte> buffer, nint count);

    [LibraryImport(Library, EntryPoint = "pwrite", SetLastError = true)]
    public static partial nint WriteAt(SafeFileHandle descriptor, ReadOnlySpan<byte> buffer, nint count, long offset);

    [LibraryImport(Library, EntryPoint = "rmdir", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int RemoveDirectory(string path);

    [LibraryImport(Library, EntryPoint = "flock", SetLastError = true)]
    public static partial int Lock(SafeFileHandle descriptor, int operation);

    [LibraryImport(Library, EntryPoint = "poll", SetLastError = true)]
    public static partial int Poll(Span<PollRequest> requests, nint count, int timeoutMilliseconds);

    [LibraryImport(Library, EntryPoint = "eventfd", SetLastError = true)]
    public static partial int EventDescriptor(uint initialCount, int flags);

    [LibraryImport(Library, EntryPoint = "socket", SetLastError = true)]
    public static partial int Socket(int family, int type, int protocol);

    [LibraryImport(Library, EntryPoint = "bind", SetLastError = true)]
    public static partial int Bind(SafeFileHandle socket, in VsockAddress address, int length);

    [LibraryImport(Library, EntryPoint = "connect", SetLastError = true)]
    public static partial int Connect(SafeFileHandle socket, in VsockAddress address, int length);

    [LibraryImport(Library, EntryPoint = "memfd_create", SetLastError = true, StringMarshalling = Utf8)]
    public static partial int MemoryFile(string name, uint flags);

    [LibraryImport(Library, EntryPoint = "posix_fallocate")]
    public static partial int Allocate(SafeFileHandle descriptor, long offset, long length);

    [LibraryImport(Library, EntryPoint = "posix_fadvise")]
    public static partial int Advise(SafeFileHandle descriptor, long offset, long length, int advice);

    [LibraryImport(Library, EntryPoint = "mmap")]
    public static partial nint Map(nint address, nint length, int access, int flags, SafeFileHandle file, long offset);

    [LibraryImport(Library, EntryPoint = "madvise")]
    public static partial int AdviseMemory(nint address, nint length, int advice);

    [LibraryImport(Library, EntryPoint = "munmap")]
    public static partial int Unmap(nint address, nint length);

    [LibraryImport(Library, EntryPoint = "mincore")]
    public static partial int Residency(nint address, nint length, Span<byte> pages);

    [LibraryImport(Library, EntryPoint = "gettid")]
    public static partial int ThreadId();

    [LibraryImport(Library, EntryPoint = "mlockall", SetLastError = true)]
    public static partial int LockAllMemory(int flags);

    [LibraryImport(Library, EntryPoint = "setpriority", SetLastError = true)]
    public static partial int SetPriority(int which, int who, int nice);

    [LibraryImport(Library, EntryPoint = "__nss_configure_lookup", StringMarshalling = Utf8)]
    public static partial int ConfigureLookup(string database, string services);

    /// <summary>For the calls that older C libraries do not wrap.</summary>
    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true)]
    public static partial nint Syscall(nint number, nint a, nint b = 0, nint c = 0, nint d = 0, nint e = 0);

    /// <summary>struct pollfd.</summary>
    internal record struct PollRequest(int Descriptor, short Events, short ReturnedEvents = 0);

    /// <summary>struct sockaddr_vm.</summary>
    internal record struct VsockAddress(ushort Family, ushort Reserved, uint Port, uint Cid, uint Flags);
}
