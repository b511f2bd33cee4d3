using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Tracing;

/// <summary>A trace instance of the agent's own, so that other users of tracing are not disturbed.</summary>
internal sealed class TraceSession : IDisposable
{
    private const string NamePrefix = "vmbal_";

    private const int MostKiBPerProcessor = 512;

    /// <summary>A whole scan of DAMON lands in one processor's buffer.</summary>
    private const int BytesPerSample = 64;

    private const int KiBInAll = 2048;

    /// <summary>Events can arrive as fast as they are read, and a drain must end.</summary>
    private const int MostRecordsPerDrain = 100_000;

    /// <summary>Where common_pid lies in every record.</summary>
    private const int ProcessOffset = 4;

    private readonly KernelMount _mount;
    private readonly string _name;
    private readonly List<KernelFile> _files = [];
    private readonly List<TraceBuffer> _buffers = [];
    private readonly Dictionary<int, TraceEvent> _events = [];

    /// <param name="samples">The most page frames in a scan.</param>
    /// <param name="id">Random by default: process numbers repeat between containers, which share one tracefs.</param>
    /// <exception cref="IOException">There is no tracefs, or it is closed to this user or by lockdown.</exception>
    public TraceSession(string root, int samples, int? id = null)
    {
        (Root, _mount, _name) = (root, KernelMount.Tracefs(root), $"{NamePrefix}{id ?? Random.Shared.Next():x8}");
        try
        {
            RemoveUnused();
            Directory.CreateDirectory(Instance);
            var processors = Directory.GetDirectories($"{Instance}/per_cpu");
            _files.AddRange(processors.Select(cpu => KernelFile.Open($"{cpu}/trace_pipe_raw", Libc.NonBlocking)));
            _buffers.AddRange(_files.Select(pipe => new TraceBuffer(pipe.Read)));
            var size = Math.Max(
                Math.Min(KiBInAll / processors.Length, MostKiBPerProcessor), samples * BytesPerSample / 1024);
            KernelFile.WriteText($"{Instance}/buffer_size_kb", $"{size}");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Dispose();
            throw new IOException($"cannot use tracefs: {error.Message}", error);
        }
    }

    public string Root { get; }

    /// <inheritdoc cref="TraceBuffer.Overruns"/>
    public int Overruns => _buffers.Sum(buffer => buffer.Overruns);

    /// <summary>The thread that caused the record that is being handled.</summary>
    public int Process { get; private set; }

    private string Instance => $"{_mount.Path}/instances/{_name}";

    private string Probes => $"{_mount.Path}/kprobe_events";

    public bool Has(string system, string name) => Directory.Exists($"{Instance}/events/{system}/{name}");

    public TraceEvent Tracepoint(string system, string name)
    {
        var traced = Has(system, name)
            ? new TraceEvent($"{Instance}/events/{system}/{name}")
            : throw new IOException($"the kernel has no tracepoint {name}");
        return _events[traced.Format.Id] = traced;
    }

    /// <summary>Puts a kprobe at the entry of a kernel function.</summary>
    public TraceEvent Probe(string function, string arguments)
    {
        if (!KernelFile.TryWriteText(Probes, $"p:{_name}/{function} {function} {arguments}\n"))
        {
            throw Libc.LastError($"put a kprobe on {function}");
        }

        return Tracepoint(_name, function);
    }

    /// <summary>Hands each waiting record to its event's handler, in order of time across the processors.</summary>
    public void Drain()
    {
        var waiting = new PriorityQueue<TraceBuffer, ulong>();
        foreach (var buffer in _buffers.Where(buffer => buffer.MoveNext()))
        {
            waiting.Enqueue(buffer, buffer.Time);
        }

        for (var records = 0; waiting.TryDequeue(out var buffer, out var time); records++)
        {
            var record = buffer.Record;
            Process = MemoryMarshal.Read<int>(record[ProcessOffset..]);
            _events.GetValueOrDefault(MemoryMarshal.Read<ushort>(record))?.Handler?.Invoke(record, time);
            if (records < MostRecordsPerDrain && buffer.MoveNext())
            {
                waiting.Enqueue(buffer, buffer.Time);
            }
        }
    }

    public void Dispose()
    {
        _files.ForEach(file => file.Dispose());
        RemoveUnused();
        _mount.Dispose();
    }

    /// <summary>
    /// Removes the instances and probes of this program that nobody is using: our own at the end, and at the start
    /// those of one that was killed. The kernel refuses to remove an instance whose buffers are open.
    /// </summary>
    private void RemoveUnused()
    {
        var instances = $"{_mount.Path}/instances";
        foreach (var instance in KernelFile.Directories(instances, $"{NamePrefix}*"))
        {
            Libc.RemoveDirectory(instance);
        }

        foreach (var line in (KernelFile.TryReadText(Probes) ?? "").Split('\n'))
        {
            if (line.Split(':', '/', ' ') is ["p", var group, var probe, ..]
                && group.StartsWith(NamePrefix, StringComparison.Ordinal)
                && !Directory.Exists($"{instances}/{group}"))
            {
                KernelFile.TryWriteText(Probes, $"-:{group}/{probe}\n");
            }
        }
    }
}
