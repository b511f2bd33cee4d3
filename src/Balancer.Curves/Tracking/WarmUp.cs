using Balancer.Core.Sizes;
using Balancer.Curves.Building;

namespace Balancer.Curves.Tracking;

/// <summary>
/// Chooses what to read back from swap and from files after the guest has grown. A miss fetches a page at a time, so
/// new memory would lie empty for a long while. Only regions in which a sampled page has just come back are read:
/// those are the ones that the curve counts, and memory that was only held stays on disk. Ahead of a job that the host
/// expects, it is the regions that came back last, however long ago.
/// </summary>
internal sealed class WarmUp
{
    /// <summary>Each sampled reload stands for this many samples around it, which is how much faster it goes.</summary>
    private const int SamplesPerRegion = 16;

    private const int MostWanted = 1024;
    private const int MostRemembered = 2 * MostWanted;

    /// <summary>Left for faults to fill, so that reading back causes no reclaim.</summary>
    public const double FreeShareKept = 0.05;

    /// <summary>Older evidence may belong to another phase.</summary>
    private const double EvidenceSeconds = 10;

    /// <summary>Its own reads hide the guest's stall for about this long.</summary>
    private const double StallCountsForSeconds = 2;

    private readonly List<(PageRegion Region, double At)> _wanted = [];
    private readonly HashSet<PageRegion> _read = [];
    private readonly Dictionary<PageRegion, double> _cameBackAt = [];
    private ByteSize? _size;
    private ByteSize _granted;
    private double _now;
    private double? _stalledHeavilyAt;
    private bool _hasJustGrown;
    private bool _mayRead;
    private bool _isJobDue;

    /// <summary>The region around a sampled page, within the mapping or the file that holds it.</summary>
    public static PageRegion Around(long page, int stride, PageRegion mapping)
    {
        var length = (long)stride * SamplesPerRegion;
        var first = page / length * length;
        return mapping with
        {
            FirstPage = Math.Max(first, mapping.FirstPage),
            EndPage = Math.Min(first + length, mapping.EndPage),
        };
    }

    public void NoteReload(PageRegion region)
    {
        _wanted.Add((region, _now));
        if (_wanted.Count > MostWanted)
        {
            _wanted.RemoveRange(0, MostWanted / 2);
        }

        _cameBackAt[region] = _now;
        if (_cameBackAt.Count > MostRemembered)
        {
            OldestFirst().Take(MostWanted / 2).ToList().ForEach(old => _cameBackAt.Remove(old));
        }
    }

    public void ExpectJob() => _isJobDue = true;

    /// <summary>
    /// Evictions beside free memory come from a limit in the guest, which reading would strain, unless they are from
    /// before that memory came.
    /// </summary>
    public void NoteEviction()
    {
        _mayRead &= _hasJustGrown;
        _read.Clear();
    }

    /// <summary>Call it at every step of the agent, before the step's reloads and evictions are noted.</summary>
    public void Observe(MemoryLevels levels, Activity sinceBoot, StallLevel stall)
    {
        _hasJustGrown = levels.Size > _size;
        _granted = ByteSize.Max(_granted + (levels.Size - (_size ?? levels.Size)), ByteSize.Zero);
        (_size, _now) = (levels.Size, sinceBoot.Seconds);
        _stalledHeavilyAt = stall == StallLevel.Heavy ? _now : _stalledHeavilyAt;
        _mayRead = _now - _stalledHeavilyAt <= StallCountsForSeconds;
        _wanted.RemoveAll(wanted => _now - wanted.At > EvidenceSeconds);
    }

    /// <summary>The regions to read now, newest evidence first. Earlier reads must have taken their memory.</summary>
    /// <param name="onDisk">Estimates how much of a region is not in memory.</param>
    public List<PageRegion> Choose(MemoryLevels levels, Func<PageRegion, ByteSize> onDisk)
    {
        if (_isJobDue)
        {
            (_isJobDue, _mayRead) = (false, true);
            _wanted.AddRange(OldestFirst().Select(region => (region, _now)));
            _read.Clear();
        }

        List<PageRegion> chosen = [];
        var room = ByteSize.Min(levels.Free - (levels.Size * FreeShareKept), _granted);
        while (_mayRead && room > ByteSize.Zero && _wanted is [.., var (region, _)])
        {
            _wanted.RemoveAt(_wanted.Count - 1);
            if (_read.Add(region))
            {
                var size = onDisk(region);
                (room, _granted) = (room - size, ByteSize.Max(_granted - size, ByteSize.Zero));
                chosen.Add(region);
            }
        }

        return chosen;
    }

    private IEnumerable<PageRegion> OldestFirst() => _cameBackAt.OrderBy(one => one.Value).Select(one => one.Key);
}
