using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>
/// A file of procfs, sysfs or tracefs. The framework's file classes lock, seek and truncate, and here each of those
/// has a meaning of its own: truncating kprobe_events removes everyone's probes.
/// </summary>
internal sealed class KernelFile : IDisposable
{
    private const int ExclusiveWithoutWaiting = 2 | 4;

    [ThreadStatic]
    private static byte[]? _textBuffer;

    private readonly SafeFileHandle _handle;
    private readonly string _path;

    private KernelFile(SafeFileHandle handle, string path) => (_handle, _path) = (handle, path);

    public int Descriptor => (int)_handle.DangerousGetHandle();

    public static KernelFile Open(string path, int flags = Libc.ReadOnly) =>
        TryOpen(path, flags) ?? throw Libc.LastError($"open {path}");

    public static KernelFile? TryOpen(string path, int flags = Libc.ReadOnly)
    {
        var descriptor = Libc.Open(path, flags | Libc.CloseOnExec);
        return descriptor < 0 ? null : new KernelFile(new SafeFileHandle(descriptor, ownsHandle: true), path);
    }

    /// <summary>The file's text, or null if it cannot be opened, as when its process has ended.</summary>
    public static string? TryReadText(string path)
    {
        using var file = TryOpen(path);
        return file is null ? null : Encoding.UTF8.GetString(file.ReadAll());
    }

    /// <summary>Empty if it cannot be opened, and valid until this thread reads another file.</summary>
    public static ReadOnlySpan<byte> ReadOnce(string path)
    {
        using var file = TryOpen(path);
        return file is null ? [] : file.ReadAll();
    }

    public static string ReadText(string path) => TryReadText(path) ?? throw Libc.LastError($"read {path}");

    /// <summary>The directories in one, with links to such. None if it is missing or goes away meanwhile.</summary>
    public static string[] Directories(string path, string pattern = "*")
    {
        try
        {
            return Directory.Exists(path) ? Directory.GetDirectories(path, pattern) : [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    public static void WriteText(string path, string text)
    {
        using var file = Open(path, Libc.WriteOnly | Libc.Append);
        file.Write(text);
    }

    public static bool TryWriteText(string path, string text)
    {
        using var file = TryOpen(path, Libc.WriteOnly | Libc.Append);
        return file is not null && file.TryWrite(text);
    }

    /// <summary>Writes to a file below this directory, which saves the kernel a walk down the whole path.</summary>
    public void WriteBelow(string name, string text)
    {
        var descriptor = Libc.OpenBelow(_handle, name, Libc.WriteOnly | Libc.CloseOnExec);
        var path = $"{_path}/{name}";
        using var file = new KernelFile(Libc.Own(descriptor, $"open {path}"), path);
        file.Write(text);
    }

    /// <summary>The file's present contents, valid until this thread reads another file.</summary>
    public ReadOnlySpan<byte> ReadAll()
    {
        _textBuffer ??= new byte[16 * 1024];
        var length = 0;
        while (ReadAt(_textBuffer.AsSpan(length), length) is var count and > 0)
        {
            length += count;
            if (length == _textBuffer.Length)
            {
                Array.Resize(ref _textBuffer, length * 2);
            }
        }

        return _textBuffer.AsSpan(0, length);
    }

    /// <returns>The number of bytes read; 0 at the end, on an error, or if there is nothing yet.</returns>
    public int Read(Span<byte> buffer) => (int)Math.Max(Libc.Read(_handle, buffer, buffer.Length), 0);

    /// <inheritdoc cref="Read"/>
    public int ReadAt(Span<byte> buffer, long offset) =>
        (int)Math.Max(Libc.ReadAt(_handle, buffer, buffer.Length, offset), 0);

    /// <summary>One entry of a file that is an array of 64-bit words; 0 if it cannot be read.</summary>
    public ulong ReadWord(long index)
    {
        ulong word = 0;
        ReadAt(MemoryMarshal.AsBytes(new Span<ulong>(ref word)), index * sizeof(ulong));
        return word;
    }

    public void WriteWord(long index, ulong word) =>
        Libc.WriteAt(_handle, MemoryMarshal.AsBytes(new Span<ulong>(ref word)), sizeof(ulong), index * sizeof(ulong));

    public bool TryWrite(string text)
    {
        var bytes = Encoding.UTF8.GetBytes(text);
        return Libc.Write(_handle, bytes, bytes.Length) >= 0;
    }

    /// <summary>
    /// Claims the file against other agents and probes. The claim ends with this process, however that ends.
    /// </summary>
    public bool TryClaim() => Libc.Lock(_handle, ExclusiveWithoutWaiting) == 0;

    public void Dispose() => _handle.Dispose();

    private void Write(string text)
    {
        if (!TryWrite(text))
        {
            throw Libc.LastError($"write to {_path}");
        }
    }
}
