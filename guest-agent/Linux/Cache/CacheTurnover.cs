using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Linux.Warming;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cache;

/// <summary>
/// Feeds the ghost stack for files, from the tracepoints at which pages enter and leave the page cache.
/// </summary>
internal sealed class CacheTurnover
{
    /// <summary>The share of the cache that may be evicted unwatched before the ghosts' depths are worthless.</summary>
    private const double TolerableUnwatched = 0.05;

    private readonly TraceSession _trace;
    private readonly CacheRecorder _recorder;
    private readonly TraceEvent _added;
    private readonly TraceEvent _deleted;
    private OwnThreads? _warmers;
    private FileRange _loading;
    private double _evictionsWhenLastWatched;

    /// <param name="frameReplaced">Told of each sampled page frame that takes in a page.</param>
    public CacheTurnover(TraceSession trace, FileSample sample, CacheRecorder recorder, Action<long> frameReplaced)
    {
        (_trace, _recorder) = (trace, recorder);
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
            frameReplaced((long)frame.Of(record));
        });
    }

    private bool IsWarmUpsEvent => _warmers?.Contains(_trace.Process) is true;

    public void Feed(LinuxWarmUp warmUp)
    {
        _warmers = warmUp.Threads;
        _recorder.Missed += (_, page) => warmUp.NoteFileReload(_loading with { First = page }, _trace.Process);
        _recorder.Observed += (happened, _, _) =>
        {
            if (happened == CacheEvent.Evicted)
            {
                warmUp.NoteEviction();
            }
        };
    }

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
            _recorder.Evicted(file, page);
        }
    }
}
