using System.Diagnostics;
using Balancer.Elastic;

namespace Balancer.Load.Targets;

/// <summary>Blocks that take processor time to make, kept in a cache. A fixed one never hears of a price.</summary>
internal sealed class CachedBlocks(LoadOptions options) : ITarget
{
    /// <summary>Not zeros: Linux swaps those out without writing them.</summary>
    private readonly byte[] _block = new Random(options.Seed).GetItems<byte>([1, 2, 3], options.UnitBytes);

    private readonly string[] _keys =
        [.. Enumerable.Range(0, (int)(options.OwnBytes / options.UnitBytes)).Select(unit => $"{unit}")];

    private ElasticCache Cache { get; } = options.FixedBytes is { } bytes
        ? new ElasticCache(new FreeMemory(), new ElasticCacheOptions { MaxBytes = bytes })
        : new ElasticCache(new MemorySeverity());

    public void Fill()
    {
        for (var unit = 0; unit < _keys.Length && !options.Lazy; unit++)
        {
            Cache.Set(_keys[unit], _block, CostOf(unit));
        }
    }

    public void Touch(long unit)
    {
        if (Cache.Get(_keys[unit]) is not null)
        {
            return;
        }

        var started = Stopwatch.GetTimestamp();
        while (Stopwatch.GetElapsedTime(started) < CostOf(unit))
        {
            _block[0]++;
        }

        Cache.Set(_keys[unit], _block, CostOf(unit));
    }

    private TimeSpan CostOf(long unit) => options.BlockCost * (options.HasMixedCosts && unit % 4 == 0 ? 10 : 1);

    private sealed class FreeMemory : IMemorySeverity
    {
        public event EventHandler<Severity>? Changed
        {
            add { }
            remove { }
        }

        public Severity Current => new() { RoomBytes = long.MaxValue / 2 };

        public void Ask(Guid holder, long heldBytes, long wantedBytes, double secondsSaved)
        {
        }
    }
}
