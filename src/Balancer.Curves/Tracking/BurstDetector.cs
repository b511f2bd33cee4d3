using Balancer.Core.Sizes;

namespace Balancer.Curves.Tracking;

/// <summary>A guest's allocations at one moment. Of the last two figures only the changes count.</summary>
/// <param name="Available">What could be allocated without swapping.</param>
/// <param name="Touched">Memory that processes have written to, in RAM or in swap. The page cache is not in it.</param>
/// <param name="Untouched">Memory that they were promised beyond that.</param>
internal readonly record struct Allocations(ByteSize Size, ByteSize Available, ByteSize Touched, ByteSize Untouched);

/// <summary>
/// Tells when a guest is about to allocate more than it has available. A large mapping announces itself, because the
/// kernel commits it before a page is touched; other growth shows only by its pace.
/// </summary>
internal sealed class BurstDetector
{
    public static readonly TimeSpan Period = TimeSpan.FromMilliseconds(100);

    /// <summary>Less than this is the noise of small programs that start.</summary>
    public static readonly ByteSize LeastBurst = ByteSize.FromMiB(16);

    /// <summary>How long a commitment is believed untouched, and a pace after it was last seen.</summary>
    private static readonly TimeSpan Window = TimeSpan.FromSeconds(2);

    /// <summary>How long unannounced growth is expected to go on: about what it takes to get memory back.</summary>
    private static readonly TimeSpan Lead = TimeSpan.FromSeconds(5);

    /// <summary>An older commitment counts only as far as the present pace would touch it in this time.</summary>
    private static readonly TimeSpan Horizon = TimeSpan.FromMinutes(1);

    /// <summary>The share of its size that a guest keeps available, for program text and the hottest cache.</summary>
    private const double ReserveShare = 0.1;

    private readonly List<(TimeSpan At, Allocations Seen)> _window = [];
    private ByteSize _promised;
    private ByteSize? _sizeAtStart;

    /// <summary>The size that the guest needs for the present burst, or null if there is none.</summary>
    public ByteSize? Needed { get; private set; }

    public void Add(TimeSpan now, Allocations seen)
    {
        var before = _window.Count > 0 ? _window[^1].Seen : seen;
        _window.RemoveAll(sample => now - sample.At > Window);
        _window.Add((now, seen));

        var (fresh, pace) = Recent(seen);
        var believed = fresh + (pace * Horizon.TotalSeconds);
        _promised = ByteSize.Min(ByteSize.Max(_promised + seen.Untouched - before.Untouched, fresh), believed);
        var expected = ByteSize.Max(_promised, pace * Lead.TotalSeconds);
        var needed = seen.Size - seen.Available + expected + (seen.Size * ReserveShare);

        // Growth that answers a burst does not end it, or the host would take the memory back before it is touched.
        var tooSmall = ByteSize.Min(_sizeAtStart ?? seen.Size, seen.Size);
        (Needed, _sizeAtStart) = expected >= LeastBurst && needed > tooSmall
            ? (needed, tooSmall)
            : ((ByteSize?)null, (ByteSize?)null);
    }

    /// <returns>What was promised within the window and is untouched, and the most touched in a second.</returns>
    private (ByteSize Fresh, ByteSize Pace) Recent(Allocations now)
    {
        ByteSize fresh = default, growth = default, pace = default;
        for (var index = 1; index < _window.Count; index++)
        {
            var (earlier, later) = (_window[index - 1], _window[index]);
            var seconds = Math.Max((later.At - earlier.At).TotalSeconds, Period.TotalSeconds);
            fresh = ByteSize.Max(fresh, now.Untouched - earlier.Seen.Untouched);
            growth = ByteSize.Max(growth, now.Touched - earlier.Seen.Touched);
            pace = ByteSize.Max(pace, (later.Seen.Touched - earlier.Seen.Touched) / seconds);
        }

        return (fresh, growth >= LeastBurst ? pace : ByteSize.Zero);
    }
}
