namespace Balancer.Elastic;

/// <summary>
/// Entries by key and by benefit. Each class is in order of age, so the cheapest entry heads one of them.
/// </summary>
internal sealed class EntryStore
{
    private readonly Dictionary<string, CacheEntry> _byKey = [];
    private readonly Dictionary<int, SortedSet<CacheEntry>> _byClass = [];

    public long Bytes { get; private set; }

    public int Count => _byKey.Count;

    /// <summary>Finds an entry that has not expired, and counts that as a use.</summary>
    public CacheEntry? Use(string key, TimeSpan now)
    {
        if (!_byKey.TryGetValue(key, out var entry))
        {
            return null;
        }

        if (entry.HasExpired(now))
        {
            Remove(key);
            return null;
        }

        _byClass[entry.Class].Remove(entry);
        entry.NoteUse(now);
        Rank(entry);
        return entry;
    }

    public void Add(CacheEntry entry)
    {
        _byKey.Add(entry.Key, entry);
        Rank(entry);
        Bytes += entry.Bytes;
    }

    public void Remove(string key)
    {
        if (_byKey.Remove(key, out var entry))
        {
            _byClass[entry.Class].Remove(entry);
            Bytes -= entry.Bytes;
            entry.Free();
        }
    }

    public void RemoveWhere(Func<CacheEntry, bool> condition)
    {
        foreach (var entry in _byKey.Values.Where(condition).ToList())
        {
            Remove(entry.Key);
        }
    }

    public CacheEntry? Cheapest(TimeSpan now) =>
        _byClass.Values.Select(peers => peers.Min).OfType<CacheEntry>().MinBy(one => one.BenefitPerGiB(now));

    private void Rank(CacheEntry entry)
    {
        if (!_byClass.TryGetValue(entry.Class, out var peers))
        {
            _byClass[entry.Class] = peers = new(CacheEntry.OldestFirst);
        }

        peers.Add(entry);
    }
}
