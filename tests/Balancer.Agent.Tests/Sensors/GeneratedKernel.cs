using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Frames;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Sensing;
using Balancer.Agent.Tests.Vitals;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Tests.Sensors;

/// <summary>
/// The files of a kernel with 64 page frames, laid out as in Linux's Documentation/admin-guide/mm (pagemap,
/// idle_page_tracking, damon/usage) and Documentation/trace. They are plain files: a write of text is appended.
/// </summary>
internal sealed class GeneratedKernel : IDisposable
{
    public const int Stride = 2;
    public const string IdleMarks = "sys/kernel/mm/page_idle/bitmap";
    public const string Damon = "sys/kernel/mm/damon/admin/kdamonds";
    public const string Instance = "sys/kernel/tracing/instances/vmbal_00000001";

    /// <summary>KPF_LRU and KPF_MMAP.</summary>
    public const ulong MappedFrame = (1 << 5) | (1 << 11);

    private const string Iomem = "00000000-0003ffff : System RAM";
    private const string Pipe = $"{Instance}/per_cpu/cpu0/trace_pipe_raw";

    private readonly KernelTree _tree = new();
    private readonly List<string> _events = [];
    private TraceSession? _trace;

    public GeneratedKernel()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "The sensors call Linux.");
        With("proc/iomem", Iomem).With($"{Instance}/buffer_size_kb", "").With(Pipe, "").Truncate(Pipe, 0);
    }

    public static MemoryLevels Levels { get; } =
        new() { Size = ByteSize.FromMiB(64), Resident = ByteSize.FromMiB(48), Mapped = ByteSize.FromMiB(16) };

    public static SensorStep Tracking { get; } = new(SensingLevel.Full, Levels, default, StallLevel.None);

    public string Root => _tree.Root;

    public FrameSample Frames { get; } = new(Iomem, Stride);

    public TraceSession Trace => _trace ??= new TraceSession(Root, samples: 32, id: 1);

    public GeneratedKernel With(string path, string text)
    {
        _tree.With(path, text);
        return this;
    }

    /// <summary>Sets entries of a file that is an array of 64-bit words.</summary>
    public GeneratedKernel WithWords(string path, long first, int count, ulong word)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(PathOf(path))!);
        if (!File.Exists(PathOf(path)))
        {
            File.WriteAllBytes(PathOf(path), []);
        }

        // The framework's files would take a lock, which a sensor's claim refuses.
        using var file = KernelFile.Open(PathOf(path), Libc.WriteOnly);
        for (var index = first; index < first + count; index++)
        {
            file.WriteWord(index, word);
        }

        return this;
    }

    /// <summary>A tracepoint whose fields are all 64 bits wide.</summary>
    public GeneratedKernel WithEvent(string name, params string[] fields)
    {
        _events.Add(name);
        var layout = fields.Select((field, index) => $"field:u64 {field}; offset:{8 + (8 * index)}; size:8;");
        return With($"{Instance}/events/{name}/format", string.Join('\n', layout.Prepend($"ID: {_events.Count}")))
            .With($"{Instance}/events/{name}/enable", "")
            .With($"{Instance}/events/{name}/filter", "");
    }

    /// <summary>Adds a page of records to the trace buffer, and has the session read it.</summary>
    public void Raise(string name, IEnumerable<ulong[]> records, bool afterLoss = false, int shortBy = 0)
    {
        var body = new List<byte>();
        foreach (var fields in records)
        {
            body.AddRange(BitConverter.GetBytes(2 + (2 * fields.Length)));
            body.AddRange(BitConverter.GetBytes((ulong)_events.IndexOf(name) + 1));
            body.AddRange(MemoryMarshal.AsBytes(fields.AsSpan()));
        }

        var commit = (uint)body.Count | (afterLoss ? 1UL << 31 : 0);
        byte[] page = [.. new byte[8], .. BitConverter.GetBytes(commit), .. body];
        File.AppendAllBytes(PathOf(Pipe), page[..^shortBy]);
        Trace.Drain();
    }

    public string LastWritten(string path) => File.ReadAllText(PathOf(path)).Split('\n')[^1];

    public void Truncate(string path, long length)
    {
        using var file = File.OpenHandle(PathOf(path), FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.SetLength(file, length);
    }

    public void Delete(string path) => File.Delete(PathOf(path));

    /// <summary>Leaves the process's directory listed and empty, as when it ends just after /proc was read.</summary>
    public void Exit(int process) => Array.ForEach(Directory.GetFiles(PathOf($"proc/{process}")), File.Delete);

    public void Dispose()
    {
        _trace?.Dispose();
        _tree.Dispose();
    }

    private string PathOf(string path) => Path.Join(Root, path);
}
