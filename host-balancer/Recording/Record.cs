using Balancer.Host.State;

namespace Balancer.Host.Recording;

/// <summary>Each VM's past. Adding to it never waits, and a reader sees what was added before it is saved.</summary>
internal sealed class Record : IDisposable
{
    private static readonly TimeSpan LongestUnsaved = TimeSpan.FromHours(1);

    private readonly Lock _adding = new();
    private readonly SemaphoreSlim _queries = new(2);
    private readonly SemaphoreSlim _replays = new(1);
    private readonly RecordFile _file;
    private readonly string? _whyInMemory;
    private volatile Unsaved _unsaved;
    private volatile string? _whyUnsaved;
    private DateTimeOffset _latest;
    private DateTimeOffset _prunedAt;

    private Record(RecordFile file, DateTimeOffset now, string? whyInMemory = null)
    {
        (_file, _latest, _whyInMemory) = (file, now, whyInMemory);
        try
        {
            Vms = new VmRegister(file.ReadVms());
            _unsaved = new Unsaved { TrialStart = file.ReadTrialStart() };
            foreach (var resolution in Resolution.All)
            {
                // A restart goes on with the frames that it interrupted.
                foreach (var frame in file.ReadFrames(resolution, new(resolution.StartOf(now), now), only: null))
                {
                    _unsaved = _unsaved with { Frames = _unsaved.Frames.Add((resolution, frame.Start), frame) };
                }
            }
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public VmRegister Vms { get; }

    /// <summary>Since when the service has only observed, restarts or not. Null while it balances.</summary>
    public DateTimeOffset? TrialStart => _unsaved.TrialStart;

    /// <summary>Why the record does not reach the disk, or null if it does.</summary>
    public string? Problem => _whyInMemory ?? _whyUnsaved;

    /// <summary>Guests need their memory more than the operator needs a past, so a bad file stops nothing.</summary>
    public static Record Open(string directory, DateTimeOffset now)
    {
        try
        {
            return new Record(RecordFile.Open(directory), now);
        }
        catch (StateException exception)
        {
            return new Record(RecordFile.InMemory(), now, $"{exception.Message} Restart the service afterwards.");
        }
    }

    /// <returns>The VM's key.</returns>
    public int Enter(string name, string? id, string? group, DateTimeOffset now)
    {
        lock (_adding)
        {
            var (vm, isChanged) = Vms.Enter(name, id, group, now);
            _unsaved = isChanged ? _unsaved with { Vms = _unsaved.Vms.SetItem(vm.Key, vm) } : _unsaved;
            return vm.Key;
        }
    }

    /// <summary>Adds a moment to the frame of each resolution in which it starts.</summary>
    public void Add(Frame moment)
    {
        lock (_adding)
        {
            var frames = _unsaved.Frames;
            foreach (var resolution in Resolution.All)
            {
                var start = resolution.StartOf(moment.Start);
                Frame[] parts = frames.TryGetValue((resolution, start), out var begun) ? [begun, moment] : [moment];
                frames = frames.SetItem((resolution, start), Frame.Sum(start, resolution.Step, parts));
            }

            DateTimeOffset? trialStart = moment.ObservingSeconds > 0 ? TrialStart ?? moment.Start : null;
            (_unsaved, _latest) = (_unsaved with { Frames = frames, TrialStart = trialStart }, moment.Start);
        }
    }

    /// <summary>It replaces that VM's shortage of the same start.</summary>
    public void Add(int vm, Shortage shortage)
    {
        lock (_adding)
        {
            _unsaved = _unsaved with { Shortages = _unsaved.Shortages.SetItem((vm, shortage.Start), shortage) };
        }
    }

    /// <summary>The frames that touch the period, oldest first.</summary>
    /// <param name="only">The key of the one VM that is wanted, or null for all. Others may come along.</param>
    public IEnumerable<Frame> Frames(Resolution resolution, Period period, int? only = null)
    {
        period = period with { Since = resolution.StartOf(period.Since) };
        var recent = new Queue<Frame>(
            from frame in _unsaved.Frames
            where frame.Key.Resolution == resolution
            where frame.Key.Start >= period.Since && frame.Key.Start < period.Until
            orderby frame.Key.Start
            select frame.Value);
        foreach (var stored in _file.ReadFrames(resolution, period, only))
        {
            var isReplaced = false;
            while (recent.TryPeek(out var next) && next.Start <= stored.Start)
            {
                isReplaced = next.Start == stored.Start;
                yield return recent.Dequeue();
            }

            if (!isReplaced)
            {
                yield return stored;
            }
        }

        foreach (var frame in recent)
        {
            yield return frame;
        }
    }

    /// <summary>The start of the oldest frame, or null if there is none.</summary>
    public DateTimeOffset? Oldest(Resolution resolution) => _file.ReadOldest(resolution)
        ?? _unsaved.Frames.Keys.Where(key => key.Resolution == resolution).Min(key => (DateTimeOffset?)key.Start);

    /// <summary>Those that touch the period, newest first.</summary>
    public List<(int Vm, Shortage Shortage)> Shortages(Period period, int? only, int most)
    {
        var recent = _unsaved.Shortages
            .Where(one => one.Value.Start < period.Until && one.Value.End >= period.Since)
            .Select(one => (one.Key.Vm, Shortage: one.Value))
            .Where(one => only is null || one.Vm == only);
        return
        [
            .. recent.Concat(_file.ReadShortages(period, only, most))
                .DistinctBy(one => (one.Vm, one.Shortage.Start.ToUnixTimeMilliseconds()))
                .OrderByDescending(one => one.Shortage.Start)
                .Take(most),
        ];
    }

    /// <summary>By the VM's key.</summary>
    public Dictionary<int, int> CountShortages(Period period)
    {
        var unsaved = _unsaved.Shortages.Values.Min(one => (DateTimeOffset?)one.Start) ?? period.Until;
        var split = unsaved < period.Until ? unsaved : period.Until;
        var counts = _file.CountShortages(period with { Until = split });
        var later = Shortages(period with { Since = split > period.Since ? split : period.Since }, null, int.MaxValue);
        foreach (var (vm, _) in later.Where(one => one.Shortage.Start >= split))
        {
            counts[vm] = counts.GetValueOrDefault(vm) + 1;
        }

        return counts;
    }

    /// <summary>Runs a query off the threads of the loop. Only a few run at once, however many are asked.</summary>
    public Task<T> QueryAsync<T>(Func<T> query, CancellationToken cancellation) =>
        InTurnAsync(_queries, query, cancellation);

    /// <summary>The same for work of many seconds, which takes turns of its own so that no query waits.</summary>
    public Task<T> ReplayAsync<T>(Func<T> replay, CancellationToken cancellation) =>
        InTurnAsync(_replays, replay, cancellation);

    /// <summary>If it fails, the last hour waits for the next call. One caller at a time may make it.</summary>
    public void Save()
    {
        Unsaved batch;
        DateTimeOffset latest;
        lock (_adding)
        {
            (batch, latest) = (_unsaved = _unsaved.Since(_latest - LongestUnsaved), _latest);
        }

        try
        {
            _file.Write(batch);
            lock (_adding)
            {
                _unsaved = _unsaved.Less(batch, latest);
            }

            if ((latest - _prunedAt).Duration() >= Resolution.Hourly.Step)
            {
                _file.Prune();
                _prunedAt = latest;
            }

            _whyUnsaved = null;
        }
        catch (StateException exception)
        {
            _whyUnsaved = exception.Message;
        }
    }

    public async Task KeepSavingAsync(TimeProvider time, CancellationToken cancellation)
    {
        using var ticker = new Ticker(Resolution.Fine.Step, time);
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            await Task.Factory.StartNew(Save, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
    }

    public void Dispose() => _file.Dispose();

    private static async Task<T> InTurnAsync<T>(SemaphoreSlim turns, Func<T> work, CancellationToken cancellation)
    {
        await turns.WaitAsync(cancellation);
        try
        {
            return await Task.Factory.StartNew(
                work, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
        finally
        {
            turns.Release();
        }
    }
}
