using Microsoft.Extensions.Caching.Distributed;

namespace Balancer.Elastic;

/// <summary>
/// A cache in this process that keeps an entry while its benefit per byte exceeds the price of memory. Any entry may
/// be gone at any time. It is safe for use by many threads.
/// </summary>
public sealed class ElasticCache : IDistributedCache, IDisposable
{
    private const int MostMissesTimed = 1024;

    private static readonly TimeSpan SweepPeriod = TimeSpan.FromMinutes(1);

    /// <summary>A key that is set later than this after its miss was not being made meanwhile.</summary>
    private static readonly TimeSpan LongestMaking = TimeSpan.FromSeconds(30);

    private readonly Lock _lock = new();
    private readonly Guid _holder = Guid.NewGuid();
    private readonly Dictionary<string, TimeSpan> _missedAt = [];
    private readonly IMemorySeverity _severity;
    private readonly ElasticStore _store;
    private readonly TimeSpan _defaultCost;
    private readonly TimeProvider _time;
    private readonly long _origin;
    private readonly ITimer _timer;
    private TimeSpan _sweptAt;
    private long _bytesAfterStep;
    private bool _isDisposed;

    /// <summary>Makes an empty cache.</summary>
    public ElasticCache(IMemorySeverity severity, ElasticCacheOptions? options = null)
        : this(severity, options ?? new ElasticCacheOptions(), TimeProvider.System)
    {
    }

    internal ElasticCache(IMemorySeverity severity, ElasticCacheOptions options, TimeProvider time)
    {
        ArgumentNullException.ThrowIfNull(severity);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.MaxBytes);
        ArgumentOutOfRangeException.ThrowIfLessThan(options.DefaultCost, TimeSpan.Zero);
        (_severity, _defaultCost, _time, _origin) = (severity, options.DefaultCost, time, time.GetTimestamp());
        _store = new ElasticStore(options.MaxBytes);
        _store.Step(Now, severity.Current);
        _timer = time.CreateTimer(_ => Step(), state: null, MemorySeverity.Period, MemorySeverity.Period);
    }

    /// <summary>What it holds, with its bookkeeping.</summary>
    public long Bytes => _store.Entries.Bytes;

    /// <summary>The number of entries.</summary>
    public int Count => _store.Entries.Count;

    private TimeSpan Now => _time.GetElapsedTime(_origin);

    /// <summary>A copy of the value, or null. The time until that key is set, if under 30 s, is its cost.</summary>
    public byte[]? Get(string key)
    {
        lock (_lock)
        {
            if (_store.Entries.Use(key, Now) is { } entry)
            {
                return entry.Copy();
            }

            // Keys that are asked for and never set must not pile up.
            if (_missedAt.Count >= MostMissesTimed)
            {
                _missedAt.Clear();
            }

            _missedAt[key] = Now;
            _store.Regrets.NoteMiss(key);
            return null;
        }
    }

    /// <inheritdoc/>
    public void Set(string key, byte[] value, DistributedCacheEntryOptions options)
    {
        ArgumentNullException.ThrowIfNull(value);
        ArgumentNullException.ThrowIfNull(options);
        Add(key, value, cost: null, options);
    }

    /// <summary>Stores a value that does not expire, with what it takes to make it again.</summary>
    public void Set(string key, ReadOnlySpan<byte> value, TimeSpan cost)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(cost, TimeSpan.Zero);
        Add(key, value, cost, options: null);
    }

    /// <inheritdoc/>
    public void Refresh(string key)
    {
        lock (_lock)
        {
            _store.Entries.Use(key, Now);
        }
    }

    /// <inheritdoc/>
    public void Remove(string key)
    {
        lock (_lock)
        {
            _store.Entries.Remove(key);
        }
    }

    /// <summary>Frees every entry.</summary>
    public void Dispose()
    {
        _timer.Dispose();
        lock (_lock)
        {
            _isDisposed = true;
            _store.Entries.RemoveWhere(_ => true);
        }

        Libc.TrimHeap();
    }

    Task<byte[]?> IDistributedCache.GetAsync(string key, CancellationToken token) =>
        token.IsCancellationRequested ? Task.FromCanceled<byte[]?>(token) : Task.FromResult(Get(key));

    Task IDistributedCache.SetAsync(
        string key, byte[] value, DistributedCacheEntryOptions options, CancellationToken token) =>
        UnlessCancelled(() => Set(key, value, options), token);

    Task IDistributedCache.RefreshAsync(string key, CancellationToken token) =>
        UnlessCancelled(() => Refresh(key), token);

    Task IDistributedCache.RemoveAsync(string key, CancellationToken token) =>
        UnlessCancelled(() => Remove(key), token);

    private static Task UnlessCancelled(Action work, CancellationToken token)
    {
        if (token.IsCancellationRequested)
        {
            return Task.FromCanceled(token);
        }

        work();
        return Task.CompletedTask;
    }

    private void Add(string key, ReadOnlySpan<byte> value, TimeSpan? cost, DistributedCacheEntryOptions? options)
    {
        var lifetime = options?.AbsoluteExpirationRelativeToNow ?? options?.AbsoluteExpiration - _time.GetUtcNow();
        lock (_lock)
        {
            ObjectDisposedException.ThrowIf(_isDisposed, this);
            var now = Now;
            var isTimed = _missedAt.Remove(key, out var missedAt) && now - missedAt <= LongestMaking;
            _store.Add(new CacheEntry(key, value, cost ?? (isTimed ? now - missedAt : _defaultCost), now)
            {
                ExpiresAt = lifetime < TimeSpan.MaxValue - now ? now + lifetime : null,
                ExpiresUnusedAfter = options?.SlidingExpiration,
            });
        }
    }

    private void Step()
    {
        var severity = _severity.Current;
        (long Wanted, double Saved, bool HasShrunk) outcome;
        lock (_lock)
        {
            var (now, before) = (Now, Math.Max(Bytes, _bytesAfterStep));
            if (now - _sweptAt >= SweepPeriod)
            {
                _sweptAt = now;
                _store.Entries.RemoveWhere(entry => entry.HasExpired(now));
            }

            _store.Step(now, severity);
            _bytesAfterStep = Bytes;
            outcome = (_store.Regrets.Bytes, _store.Regrets.SecondsLost, Bytes < before);
        }

        if (outcome.HasShrunk)
        {
            Libc.TrimHeap();
        }

        _severity.Ask(_holder, Bytes, outcome.Wanted, outcome.Saved);
    }
}
