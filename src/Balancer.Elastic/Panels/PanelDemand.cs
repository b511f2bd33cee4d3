namespace Balancer.Elastic;

/// <summary>What a panel set loses by reading panels again that it had before.</summary>
internal sealed class PanelDemand
{
    private const double MemorySeconds = 3;

    private readonly HashSet<int> _seen = [];
    private double _recentSeconds;
    private TimeSpan _agedAt;

    /// <summary>The number of panels that it has used so far.</summary>
    public int Panels => _seen.Count;

    public double SecondsLost(TimeSpan now)
    {
        _recentSeconds *= Math.Exp(-(now - _agedAt).TotalSeconds / MemorySeconds);
        _agedAt = now;
        return Math.Min(_recentSeconds / MemorySeconds, 1);
    }

    /// <summary>No memory would have saved a panel's first load.</summary>
    public void NoteLoad(int index, TimeSpan took) => _recentSeconds += _seen.Add(index) ? 0 : took.TotalSeconds;
}
