using System.Globalization;
using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>Counts an event on every processor of the machine.</summary>
internal sealed class PerfCounter : IDisposable
{
    /// <summary>PERF_FORMAT_TOTAL_TIME_ENABLED and _RUNNING.</summary>
    private const ulong WithTimes = 3;

    private const int CloseOnExec = 8;

    private readonly List<SafeFileHandle> _processors = [];

    /// <exception cref="IOException">The machine does not have the event, or this user may not count it.</exception>
    public PerfCounter(string root, PerfEvent counted)
    {
        Name = counted.Name;
        try
        {
            foreach (var processor in OnlineProcessors(root))
            {
                _processors.Add(Open(counted, processor));
            }
        }
        catch (IOException)
        {
            Dispose();
            throw;
        }
    }

    public string Name { get; }

    public double Read()
    {
        Span<ulong> reading = stackalloc ulong[3];
        var total = 0.0;
        foreach (var processor in _processors)
        {
            // When more events are wanted than there are counters, each runs for only part of the time.
            var bytes = MemoryMarshal.AsBytes(reading);
            if (Libc.Read(processor, bytes, bytes.Length) == bytes.Length
                && reading is [var count, var enabled, > 0 and var running])
            {
                total += (double)count * enabled / running;
            }
        }

        return total;
    }

    public void Dispose() => _processors.ForEach(processor => processor.Dispose());

    private static IEnumerable<int> OnlineProcessors(string root) =>
        KernelFile.ReadText($"{root}/sys/devices/system/cpu/online").Split(',').SelectMany(range =>
        {
            var ends = Array.ConvertAll(range.Split('-'), end => int.Parse(end, CultureInfo.InvariantCulture));
            return Enumerable.Range(ends[0], ends[^1] - ends[0] + 1);
        });

    private static unsafe SafeFileHandle Open(PerfEvent counted, int processor)
    {
        var attributes = new Attributes(counted.Type, (uint)sizeof(Attributes), counted.Config, ReadFormat: WithTimes);
        var perfEventOpen = RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 241 : 298;
        const int EveryProcess = -1, NoGroup = -1;
        return Libc.Own(
            Libc.Syscall(perfEventOpen, (nint)(&attributes), EveryProcess, processor, NoGroup, CloseOnExec),
            $"count {counted.Name}");
    }

    /// <summary>The first version of struct perf_event_attr, which every kernel accepts.</summary>
    private readonly record struct Attributes(
        uint Type,
        uint Size,
        ulong Config,
        ulong SamplePeriod = 0,
        ulong SampleType = 0,
        ulong ReadFormat = 0,
        ulong Flags = 0,
        ulong WakeupAndBreakpoint = 0,
        ulong Config1 = 0);
}
