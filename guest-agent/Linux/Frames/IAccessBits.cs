namespace Balancer.Agent.Linux.Frames;

/// <summary>A kernel interface that tells which of the sampled frames were touched between two scans.</summary>
internal interface IAccessBits : IDisposable
{
    string Source { get; }

    /// <summary>Scans follow at this period. No touch since the last scan is lost.</summary>
    void Start(TimeSpan period);

    /// <summary>Ends the scan that is under way, so that it can be moved to. Nothing follows until a start.</summary>
    void Cut();

    /// <summary>Moves to the next finished scan, if there is one, and tells how much time it covers.</summary>
    TimeSpan? NextScan();

    /// <summary>
    /// Whether a sampled frame was touched since it was last asked about. A frame that is free may say yes.
    /// </summary>
    bool WasTouched(int index);

    /// <summary>
    /// Makes very short scans, moves to each in turn, and tells how much time it covers. Ordinary scans follow.
    /// </summary>
    /// <param name="frames">Those that will be asked about.</param>
    IEnumerable<TimeSpan> Glance(IReadOnlyList<int> frames);
}
