using Microsoft.Extensions.Caching.Distributed;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Elastic.Tests;

public sealed class ElasticCacheTests : IDisposable
{
    private const int MiB = 1 << 20;

    private static readonly byte[] Block = new byte[MiB];
    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly FakeTimeProvider _time = new();
    private readonly SetSeverity _severity = new();
    private readonly ElasticCache _cache;

    public ElasticCacheTests() => _cache = new ElasticCache(_severity, new ElasticCacheOptions(), _time);

    public void Dispose() => _cache.Dispose();

    [Fact]
    public void Price_DropsWhatIsWorthLess_AndKeepsTheRest()
    {
        // A second later they are worth about 1 and 1,000 for each GiB.
        _cache.Set("cheap", Block, TimeSpan.FromMilliseconds(1));
        _cache.Set("dear", Block, Second);
        _time.Advance(Second);
        Assert.Equal(2, _cache.Count);

        _severity.Current = _severity.Current with { PricePerGiB = 10 };
        _time.Advance(Second);

        Assert.Null(_cache.Get("cheap"));
        Assert.Equal(Block, _cache.Get("dear"));
    }

    [Fact]
    public void Cost_IsTheTimeFromTheMissToTheSet()
    {
        _cache.Get("slow");
        _time.Advance(Second);
        _cache.Get("quick");
        _cache.Set("slow", Block);
        _cache.Set("quick", Block);

        _severity.Current = _severity.Current with { PricePerGiB = 10 };
        _time.Advance(Second);

        Assert.Equal((true, false), (_cache.Get("slow") is not null, _cache.Get("quick") is not null));
    }

    [Fact]
    public void KeySetAnHourAfterItsMiss_HasTheDefaultCost()
    {
        _cache.Get("late");
        _time.Advance(TimeSpan.FromHours(1));
        _cache.Set("late", Block);
        _cache.Set("dear", Block, Second);

        _severity.Current = _severity.Current with { PricePerGiB = 100 };
        _time.Advance(Second);

        Assert.Equal((false, true), (_cache.Get("late") is not null, _cache.Get("dear") is not null));
    }

    [Fact]
    public void EntryThatIsReusedOften_OutlastsANewerOneThatIsNot_UntilItsUsesAreLongPast()
    {
        using var small = new ElasticCache(_severity, new ElasticCacheOptions { MaxBytes = 3 * MiB }, _time);
        small.Set("often", Block, Second);
        for (var use = 0; use < 30; use++)
        {
            _time.Advance(Second / 10);
            small.Get("often");
        }

        Scan(keys: 4);
        Assert.NotNull(small.Get("often"));

        Scan(keys: 40);
        Assert.Null(small.Get("often"));

        void Scan(int keys)
        {
            for (var key = 0; key < keys; key++)
            {
                _time.Advance(Second);
                small.Set($"{key}", Block, Second);
            }
        }
    }

    [Fact]
    public void CancelledCalls_ChangeNothing()
    {
        IDistributedCache cache = _cache;
        var cancelled = new CancellationToken(canceled: true);
        cache.Set("kept", Block);

        Task[] calls =
        [
            cache.GetAsync("kept", cancelled), cache.RefreshAsync("kept", cancelled),
            cache.RemoveAsync("kept", cancelled), cache.SetAsync("new", Block, cancelled),
        ];

        Assert.All(calls, call => Assert.True(call.IsCanceled));
        Assert.Equal((true, false), (cache.Get("kept") is not null, cache.Get("new") is not null));
    }

    [Fact]
    public void Shortage_IsMetInOneStep_ThenWhatIsMissedIsAskedFor_AndItGrowsAgain()
    {
        Fill();
        _severity.Current = new Severity { PricePerGiB = 1e9, RoomBytes = -60 * MiB };
        _time.Advance(MemorySeverity.Period);
        Assert.Equal(40, _cache.Count);
        Assert.Equal(0, _severity.Saved);

        _severity.Current = default;
        _time.Advance(MemorySeverity.Period);
        Fill();
        _time.Advance(MemorySeverity.Period);
        Assert.InRange(_cache.Count, 39, 40);
        Assert.InRange(_severity.Wanted, 50 * MiB, 64 * MiB);
        Assert.InRange(_severity.Saved, 0.1, 0.4);

        _severity.Current = new Severity { RoomBytes = 1000 * MiB };
        _time.Advance(MemorySeverity.Period);
        Fill();
        Assert.Equal(100, _cache.Count);
    }

    [Fact]
    public void MaxBytes_Holds_AndIsNoReasonToAskForMore()
    {
        using var small = new ElasticCache(_severity, new ElasticCacheOptions { MaxBytes = 3 * MiB }, _time);
        _cache.Dispose();
        for (var count = 0; count < 20; count++)
        {
            small.Get($"{count % 5}");
            small.Set($"{count % 5}", Block, Second);
        }

        _time.Advance(MemorySeverity.Period);

        Assert.Equal((2, 0, 0), (small.Count, _severity.Wanted, _severity.Saved));
    }

    [Fact]
    public void Entries_ExpireAsAsked()
    {
        _cache.Set("absolute", Block, new DistributedCacheEntryOptions().SetAbsoluteExpiration(3 * Second));
        _cache.Set("sliding", Block, new DistributedCacheEntryOptions().SetSlidingExpiration(3 * Second));
        _time.Advance(2 * Second);
        _cache.Refresh("absolute");
        _cache.Refresh("sliding");
        _time.Advance(2 * Second);

        Assert.Null(_cache.Get("absolute"));
        Assert.NotNull(_cache.Get("sliding"));

        _time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal(0, _cache.Bytes);
    }

    [Fact]
    public void Threads_NeverSeeAnotherKeysValue()
    {
        Parallel.For(0, 20_000, step =>
        {
            var key = (byte)(step % 7);
            _cache.Set($"{key}", [key, key], Second);
            _cache.Remove($"{(step + 3) % 7}");
            Assert.All(_cache.Get($"{key}") ?? [], value => Assert.Equal(key, value));
        });
    }

    [Fact]
    public void Injection_GivesOneCacheUnderBothTypes()
    {
        using var services = new ServiceCollection().AddSingleton<IMemorySeverity>(_severity)
            .AddElasticCache()
            .BuildServiceProvider();

        services.GetRequiredService<IDistributedCache>().SetString("key", "value");

        Assert.Equal("value", services.GetRequiredService<ElasticCache>().GetString("key"));
    }

    [Fact]
    public void Injection_LeavesAnEarlierDistributedCacheInPlace()
    {
        using var services = new ServiceCollection().AddSingleton<IMemorySeverity>(_severity)
            .AddDistributedMemoryCache()
            .AddElasticCache()
            .BuildServiceProvider();

        Assert.IsType<MemoryDistributedCache>(services.GetRequiredService<IDistributedCache>());
        Assert.NotNull(services.GetService<ElasticCache>());
    }

    private void Fill()
    {
        foreach (var key in Enumerable.Range(0, 100).Select(key => $"{key}").Where(key => _cache.Get(key) is null))
        {
            _cache.Set(key, Block, TimeSpan.FromMilliseconds(10));
        }
    }
}
