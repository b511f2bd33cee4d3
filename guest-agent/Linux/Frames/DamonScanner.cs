using System.Globalization;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Tracing;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Frames;

/// <summary>
/// DAMON as an exact sampler: regions of one page that do not touch each other are never split or merged. Its
/// results come through a tracepoint, since a snapshot through sysfs takes most of a second.
/// </summary>
internal sealed class DamonScanner : IAccessBits
{
    private const string Monitors = "/sys/kernel/mm/damon/admin/kdamonds";
    private const string Context = "0/contexts/0";

    /// <summary>Physical monitoring ignores the update interval, so this value in it marks a set-up as ours.</summary>
    private const string Signature = "770277027702";
    private const string SignatureFile = $"{Context}/monitoring_attrs/intervals/update_us";

    private const int GlancesPerWait = 3;
    private const int MostWaitsForGlances = 8;

    private readonly string _root;
    private readonly string _monitors;
    private readonly KernelFile _claim;
    private readonly FrameSample _frames;
    private readonly TraceSession _trace;
    private readonly TimeProvider _time;
    private readonly TraceEvent _aggregated;
    private readonly EventField _start;
    private readonly EventField _accesses;
    private readonly Queue<(bool[] Touched, TimeSpan Covered)> _finished = new();
    private bool[] _arriving;
    private bool[] _current = [];
    private (bool[] Touched, TimeSpan Covered)? _carried;
    private ulong? _lastScanEnd;
    private long _started;
    private TimeSpan _period;

    public DamonScanner(string root, FrameSample frames, TraceSession trace, TimeProvider time)
    {
        (_root, _monitors, _frames, _trace, _time) = (root, root + Monitors, frames, trace, time);
        _arriving = new bool[frames.Count];
        _aggregated = trace.Tracepoint("damon", "damon_aggregated");
        (_start, _accesses) = (_aggregated.Format["start"], _aggregated.Format["nr_accesses"]);
        _claim = KernelFile.Open(_monitors);
        if (!_claim.TryClaim() || !RemoveOurs(_monitors))
        {
            _claim.Dispose();
            throw new IOException("another program is using DAMON");
        }

        try
        {
            Configure();

            // The kernel's own DAMON modules shut out other users, which shows only on starting.
            Run(Glances.Length);
            Cut();
            _finished.Clear();
        }
        catch (IOException)
        {
            Dispose();
            throw;
        }
    }

    public string Source => "damon";

    public static bool IsAnyRunning(string root) => KernelFile.Directories(root + Monitors)
        .Any(monitor => KernelFile.TryReadText($"{monitor}/state")?.Trim() == "on");

    /// <summary>Removes what a killed agent left, for an agent that will not use DAMON itself.</summary>
    public static void RemoveLeftovers(string root)
    {
        using var claim = KernelFile.TryOpen(root + Monitors);
        if (claim?.TryClaim() == true)
        {
            RemoveOurs(root + Monitors);
        }
    }

    public void Start(TimeSpan period)
    {
        Cut();

        // Scans that nobody asked for become a part of the next, or their pages would pass for idle.
        while (NextScan() is { } covered)
        {
            _carried = (_current, covered);
        }

        Run(period);
    }

    /// <summary>Stopping wakes the kernel's thread, which checks its regions once more before it ends.</summary>
    public void Cut()
    {
        KernelFile.TryWriteText($"{_monitors}/0/state", "off");
        _trace.Drain();
    }

    public IEnumerable<TimeSpan> Glance(IReadOnlyList<int> frames)
    {
        var overruns = _trace.Overruns;
        Start(Glances.Length);
        for (var waits = 0; waits < MostWaitsForGlances && _finished.Count <= Glances.Count; waits++)
        {
            // The trace buffer has room for a few scans only.
            Thread.Sleep(Glances.Length * GlancesPerWait);
            _trace.Drain();
        }

        // The first scan may have been under way before its events were let through.
        var glances = _trace.Overruns == overruns ? _finished.Skip(1).Take(Glances.Count).ToList() : [];
        Start(GuestMonitor.ScanPeriod);
        foreach (var glance in glances)
        {
            _current = glance.Touched;
            yield return Processors.AreOne ? Glances.Length : glance.Covered;
        }
    }

    public TimeSpan? NextScan()
    {
        if (!_finished.TryDequeue(out var scan))
        {
            return null;
        }

        _current = scan.Touched;
        if (_carried is not { } carried)
        {
            return scan.Covered;
        }

        (_current, _carried) = ([.. scan.Touched.Zip(carried.Touched, (now, before) => now || before)], null);
        return scan.Covered + carried.Covered;
    }

    public bool WasTouched(int index) => _current[index];

    public void Dispose()
    {
        RemoveOurs(_monitors);
        _claim.Dispose();
    }

    /// <returns>Whether DAMON is now free.</returns>
    private static bool RemoveOurs(string monitors)
    {
        var count = KernelFile.TryReadText($"{monitors}/nr_kdamonds")?.Trim();
        if (count == "1" && KernelFile.TryReadText($"{monitors}/{SignatureFile}")?.Trim() == Signature)
        {
            KernelFile.TryWriteText($"{monitors}/0/state", "off");
            return KernelFile.TryWriteText($"{monitors}/nr_kdamonds", "0");
        }

        return count == "0";
    }

    private void Set(string name, string value) => KernelFile.WriteText($"{_monitors}/{name}", value);

    private long AddressOf(int index) => _frames[index] * ByteSize.BytesPerPage;

    private void Run(TimeSpan period)
    {
        Array.Clear(_arriving);
        (_lastScanEnd, _period) = (null, period);
        Set($"{Context}/monitoring_attrs/intervals/sample_us", $"{(long)period.TotalMicroseconds}");
        Set($"{Context}/monitoring_attrs/intervals/aggr_us", $"{(long)period.TotalMicroseconds}");
        Set("0/state", "on");
        _started = _time.GetTimestamp();

        // The last region always comes through, to mark the end of a scan.
        var monitor = KernelFile.ReadText($"{_monitors}/0/pid").Trim();
        var last = AddressOf(_frames.Count - 1);
        _aggregated.Handle($"(nr_accesses > 0 || start == {last}) && common_pid == {monitor}", OnRegion);
        _aggregated.Enabled = true;

        // The agent waits for this thread at each stop. Inside a container its number may be another process's.
        var name = KernelFile.TryReadText($"{_root}/proc/{monitor}/comm");
        if (name?.StartsWith("kdamond.", StringComparison.Ordinal) == true)
        {
            SelfProtection.PutAhead(int.Parse(monitor, CultureInfo.InvariantCulture));
        }
    }

    private void Configure()
    {
        Set("nr_kdamonds", "1");
        Set("0/contexts/nr_contexts", "1");
        Set(SignatureFile, Signature);
        Set($"{Context}/operations", "paddr");
        Set($"{Context}/monitoring_attrs/nr_regions/max", $"{_frames.Count}");
        Set($"{Context}/targets/nr_targets", "1");
        Set($"{Context}/targets/0/regions/nr_regions", $"{_frames.Count}");
        using var regions = KernelFile.Open($"{_monitors}/{Context}/targets/0/regions");
        for (var index = 0; index < _frames.Count; index++)
        {
            regions.WriteBelow($"{index}/start", $"{AddressOf(index)}");
            regions.WriteBelow($"{index}/end", $"{AddressOf(index) + ByteSize.BytesPerPage}");
        }
    }

    private void OnRegion(ReadOnlySpan<byte> record, ulong nanoseconds)
    {
        var index = _frames.IndexOf((long)_start.Of(record) / ByteSize.BytesPerPage);
        if (index >= 0)
        {
            _arriving[index] = _accesses.Of(record) > 0;
        }

        if (index == _frames.Count - 1)
        {
            var covered = nanoseconds > _lastScanEnd
                ? TimeSpan.FromMicroseconds((nanoseconds - _lastScanEnd.Value) / 1000.0)
                : TimeSpan.FromTicks(Math.Min(_period.Ticks, _time.GetElapsedTime(_started).Ticks));
            _finished.Enqueue((_arriving, covered));
            (_arriving, _lastScanEnd) = (new bool[_frames.Count], nanoseconds);
        }
    }
}
