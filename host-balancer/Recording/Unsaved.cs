using System.Collections.Immutable;

namespace Balancer.Host.Recording;

/// <summary>The part of the record that the file lacks, or holds in an older form.</summary>
internal sealed record Unsaved
{
    public ImmutableDictionary<int, RecordedVm> Vms { get; init; } = [];

    public ImmutableDictionary<(Resolution Resolution, DateTimeOffset Start), Frame> Frames { get; init; } = [];

    public ImmutableDictionary<(int Vm, DateTimeOffset Start), Shortage> Shortages { get; init; } = [];

    /// <summary>Since when the service has only observed. Null while it balances.</summary>
    public DateTimeOffset? TrialStart { get; init; }

    /// <summary>What is left once the other has been written. Frames that are still filling stay.</summary>
    public Unsaved Less(Unsaved written, DateTimeOffset latest) => this with
    {
        Vms = Without(Vms, written.Vms),
        Frames = Without(Frames, written.Frames.Where(one => one.Key.Resolution.StartOf(latest) != one.Key.Start)),
        Shortages = Without(Shortages, written.Shortages),
    };

    /// <summary>While the disk refuses them, what is older than this is let go.</summary>
    public Unsaved Since(DateTimeOffset oldest) => this with
    {
        Frames = Without(Frames, Frames.Where(frame => frame.Value.End < oldest)),
        Shortages = Without(Shortages, Shortages.Where(shortage => shortage.Value.End < oldest)),
    };

    private static ImmutableDictionary<TKey, TValue> Without<TKey, TValue>(
        ImmutableDictionary<TKey, TValue> all, IEnumerable<KeyValuePair<TKey, TValue>> some)
        where TKey : notnull => all.RemoveRange(some.Where(all.Contains).Select(pair => pair.Key));
}
