using Balancer.Agent.Linux.Tracing;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cache;

/// <summary>
/// Sees read() on the page cache and on tmpfs, through a tracepoint where there is one and kprobes elsewhere.
/// </summary>
internal sealed class ReadSensor
{
    private const string HitTracepoint = "mm_filemap_get_pages";

    /// <summary>
    /// The share of sampled pages that may lie past the ends of their files before the kprobe takes over.
    /// </summary>
    private const double TolerableDoubt = 0.1;

    private const int LeastPagesToJudge = 100;

    // What a read loses to each source, and what the agent spends on a record, in cached reads of one page.
    private const double TracepointWork = 0.2;
    private const double ProbeWork = 0.8;
    private const double RecordWork = 1;

    private readonly FileSample _sample;
    private readonly Action<ulong, ulong> _onPage;
    private readonly List<TraceEvent> _tmpfs = [];
    private List<TraceEvent> _cache;
    private ReadProbes? _untriedProbes;
    private FileRange _lastRead;
    private bool _usesProbe;
    private long _pages;
    private long _doubtfulPages;
    private double _work;

    /// <exception cref="IOException">Reads of the page cache cannot be seen.</exception>
    public ReadSensor(TraceSession trace, FileSample sample, CacheRecorder recorder)
    {
        _sample = sample;
        _onPage = (file, page) =>
        {
            _pages++;
            recorder.Read(file, page);
        };

        var probes = new ReadProbes(trace, sample, OnRead);
        _usesProbe = !trace.Has("filemap", HitTracepoint);
        _cache = _usesProbe ? probes.OnPageCache() : [Tracepoint(trace)];
        _untriedProbes = _usesProbe ? null : probes;
        try
        {
            _tmpfs = probes.OnTmpfs();
        }
        catch (IOException error)
        {
            TmpfsProblem = error.Message;
            _untriedProbes = null;
        }
    }

    public IEnumerable<string> Sources => TmpfsProblem is null ? [CacheSource, "tmpfs-kprobe"] : [CacheSource];

    /// <summary>Why reads of tmpfs are not seen, or null if they are.</summary>
    public string? TmpfsProblem { get; }

    private string CacheSource => _usesProbe ? "read-kprobe" : "read-tracepoint";

    /// <summary>What watching has cost since the last call, in cached reads of one page.</summary>
    public double TakeWork()
    {
        var work = _work;
        _work = 0;
        return work;
    }

    public void Enable(bool enable)
    {
        foreach (var source in _cache.Concat(_tmpfs))
        {
            source.Enabled = enable;
        }
    }

    /// <summary>
    /// The tracepoint gives the range that was asked for, so a small file read with a large buffer looks as large as
    /// the buffer. The kprobe costs more but sees the file's size, and takes over once such reads matter.
    /// Call it only while enabled.
    /// </summary>
    /// <returns>Whether it took over, which makes the pages seen so far worthless.</returns>
    public bool SwitchToProbeIfNeeded()
    {
        var needed = _pages >= LeastPagesToJudge && _doubtfulPages > _pages * TolerableDoubt;
        (_pages, _doubtfulPages) = (0, 0);
        if (!needed || _untriedProbes is not { } probes)
        {
            return false;
        }

        _untriedProbes = null;
        List<TraceEvent> replacement;
        try
        {
            replacement = probes.OnPageCache();
        }
        catch (IOException)
        {
            // The tracepoint stays. Its error is on the safe side: the working set looks larger than it is.
            return false;
        }

        Enable(false);
        (_cache, _usesProbe) = (replacement, true);
        Enable(true);
        return true;
    }

    private TraceEvent Tracepoint(TraceSession trace)
    {
        var hits = trace.Tracepoint("filemap", HitTracepoint);
        var file = new FileFields(hits.Format);
        var (first, last) = (hits.Format["index"], hits.Format["last_index"]);
        var filter = $"{_sample.Filter("i_ino", "index", 0)} || {FileSample.SpansChunks("index", "last_index")}";
        hits.Handle(filter, (record, _) => OnHit(file.RangeOf(record, first.Of(record), last.Of(record) + 1)));
        return hits;
    }

    private void OnRead(FileRange read)
    {
        var before = _pages;
        read.ForEachSampled(_sample, _onPage);

        // Each sampled page stands for the reads of this length that it would take to cover its share.
        var reads = (double)(_pages - before) * _sample.Stride / Math.Max(read.End - read.First, 1);
        _work += RecordWork + (reads * (_usesProbe ? ProbeWork : TracepointWork));
    }

    private void OnHit(FileRange read)
    {
        // A long read raises the event again for each batch of pages, always with the same end.
        var continues = read with { First = _lastRead.First } == _lastRead && read.First > _lastRead.First;
        _lastRead = read;
        if (!continues)
        {
            var before = _pages;
            OnRead(read);
            _doubtfulPages += read is { First: 0, End: > 1 } ? _pages - before : 0;
        }
    }
}
