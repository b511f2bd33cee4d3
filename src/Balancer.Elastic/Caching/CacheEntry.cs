using System.Numerics;
using System.Runtime.InteropServices;

namespace Balancer.Elastic;

/// <summary>A value outside the managed heap, where freeing it need not wait for a collection.</summary>
internal sealed unsafe class CacheEntry
{
    /// <summary>This object, and its places in the cache's collections.</summary>
    private const int BookkeepingBytes = 200;

    /// <summary>At this count the older half of its uses is forgotten, so that old fame fades.</summary>
    private const int MostUses = 16;

    private static long _made;

    private readonly long _serial = Interlocked.Increment(ref _made);
    private readonly void* _value;
    private readonly int _length;
    private int _uses = 1;
    private TimeSpan _countedSince;

    public CacheEntry(string key, ReadOnlySpan<byte> value, TimeSpan cost, TimeSpan now)
    {
        (Key, Cost, _length, UsedAt, _countedSince) = (key, cost, value.Length, now, now);
        _value = NativeMemory.Alloc((nuint)value.Length);
        value.CopyTo(new Span<byte>(_value, _length));
    }

    /// <summary>Within one class, this puts the least benefit first at any time.</summary>
    public static Comparer<CacheEntry> OldestFirst { get; } = Comparer<CacheEntry>.Create(
        (left, right) => (left._countedSince, left._serial).CompareTo((right._countedSince, right._serial)));

    public string Key { get; }

    /// <summary>What it takes to make it again.</summary>
    public TimeSpan Cost { get; }

    public TimeSpan UsedAt { get; private set; }

    public TimeSpan? ExpiresAt { get; init; }

    public TimeSpan? ExpiresUnusedAfter { get; init; }

    public long Bytes => (long)_length + (Key.Length * sizeof(char)) + BookkeepingBytes;

    /// <summary>Entries of one class have saved within a factor of two of each other for each byte.</summary>
    public int Class => BitOperations.Log2((ulong)(SavedPerGiB * 1000));

    private double SavedPerGiB => _uses * Cost.TotalSeconds * Scarcity.BytesPerGiB / Bytes;

    /// <summary>
    /// It is taken to go on being used as often as lately. After one use that is Iyer's estimate: the next is as far
    /// ahead as the last is behind.
    /// </summary>
    public double BenefitPerGiB(TimeSpan now) => SavedPerGiB / Math.Max((now - _countedSince).TotalSeconds, 1e-3);

    /// <summary>It changes the entry's class and its place there.</summary>
    public void NoteUse(TimeSpan now)
    {
        UsedAt = now;
        if (++_uses == MostUses)
        {
            (_uses, _countedSince) = (MostUses / 2, (_countedSince + now) / 2);
        }
    }

    public bool HasExpired(TimeSpan now) => now >= ExpiresAt || now - UsedAt >= ExpiresUnusedAfter;

    public byte[] Copy() => new Span<byte>(_value, _length).ToArray();

    public void Free() => NativeMemory.Free(_value);
}
