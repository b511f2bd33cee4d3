namespace Balancer.Curves.Building;

/// <summary>Which of the latest scans found each sampled page touched, and what that says of its rate.</summary>
internal sealed class ScanHistory(int pages)
{
    private const int ScansRemembered = 8;

    private const byte LatestScans = 0b111;

    /// <summary>For each page, one bit a scan; the newest is the lowest.</summary>
    private readonly byte[] _history = new byte[pages];

    /// <summary>Whether the latest scans all found the page touched, and so cannot tell how often it is.</summary>
    public bool Saturates(int page) => (_history[page] & LatestScans) == LatestScans;

    public void Record(int page, bool touched) => _history[page] = (byte)((_history[page] << 1) | (touched ? 1 : 0));

    /// <summary>
    /// How many further references a scan probably hid behind the one it saw, were they to come at random.
    /// </summary>
    public double RepeatsOf(int page)
    {
        // The newest scan is left out: it is why the page is being asked about, so it is no fair witness.
        var touchedShare = byte.PopCount((byte)(_history[page] >> 1)) / (ScansRemembered - 0.5);
        return touchedShare == 0 ? 0 : (-Math.Log(1 - touchedShare) / touchedShare) - 1;
    }
}
