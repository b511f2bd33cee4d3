using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Linux.Warming;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cache;

/// <summary>Who else hears of the page cache's events.</summary>
/// <param name="FrameReplaced">Told of each sampled page frame that takes in a page.</param>
internal sealed record CacheListeners(Action<long> FrameReplaced, ContainerSet? Containers, LinuxWarmUp? WarmUp);

/// <summary>Feeds the ghost stack for files, from the tracepoints at which pages enter and leave the cache.</summary>
internal sealed class CacheTurnover
{
    /// <summary>The share of the cache that may be evicted unwatched before the ghosts' depths are worthless.</summary>
    private const double TolerableUnwatched = 0.05;

    private readonly TraceSession _trace;
    private readonly CacheRecorder _recorder;
    private readonly TraceEvent _added;
    private readonly TraceEvent _deleted;
    private readonly LinuxWarmUp? _warmUp;
    private FileRange _loading;
    private double _evictionsWhenLastWatched;

    public CacheTurnover(TraceSession trace, FileSample sample, CacheRecorder recorder, CacheListeners listeners)
    {
        (_trace, _recorder, _warmUp) = (trace, recorder, listeners.WarmUp);
        _added = trace.Tracepoint("filemap", "mm_filemap_add_to_page_cache");
        _deleted = trace.Tracepoint("filemap", "mm_filemap_delete_from_page_cache");

        // Both events are of one class, with one layout.
        var file = new FileFields(_added.Format);
        var (index, frame, order) = (_added.Format["index"], _added.Format["pfn"], _added.Format.Optional("order"));
        FileRange Folio(ReadOnlySpan<byte> record) =>
            file.RangeOf(record, index.Of(record), index.Of(record) + (1UL << (int)order.Of(record)));

        var filter = sample.Filter("i_ino", "index", 0) + (order.Exists ? $" || order > {FileSample.ChunkBits}" : "");
        Action<ulong, ulong> loaded = OnLoaded, evicted = OnEvicted;
        _deleted.Handle(filter, (record, _) => Folio(record).ForEachSampled(sample, evicted));
        _added.Handle($"{filter} || !(pfn & {sample.Stride - 1})", (record, _) =>
        {
            _loading = Folio(record);
            _loading.ForEachSampled(sample, loaded);
            listeners.FrameReplaced((long)frame.Of(record));
        });
        recorder.Missed += (id, page) =>
            _warmUp?.NoteFileReload(id, page, new FileUser(trace.Process, _loading.Device, _loading.Inode));
    }

    public bool IsOn => _added.Enabled;

    private bool IsWarmUpsEvent => _warmUp?.Threads.Contains(_trace.Process) is true;

    public void Watch(bool watch, MemoryLevels levels, Activity sinceBoot)
    {
        if (watch || _added.Enabled)
        {
            var unwatched = _added.Enabled ? 0 : sinceBoot.FileEvictions - _evictionsWhenLastWatched;
            if (unwatched > (levels.Resident - levels.Anonymous).Pages * TolerableUnwatched)
            {
                _recorder.ForgetGhosts();
            }

            _evictionsWhenLastWatched = sinceBoot.FileEvictions;
        }

        _added.Enabled = _deleted.Enabled = watch;
    }

    private void OnLoaded(ulong file, ulong page)
    {
        if (IsWarmUpsEvent)
        {
            _recorder.WarmedUp(file, page);
        }
        else
        {
            _recorder.Loaded(file, page);
        }
    }

    /// <summary>What the warm-up drops, it reads again at once.</summary>
    private void OnEvicted(ulong file, ulong page)
    {
        if (!IsWarmUpsEvent)
        {
            _warmUp?.NoteEviction();
            _recorder.Evicted(file, page);
        }
    }
}
