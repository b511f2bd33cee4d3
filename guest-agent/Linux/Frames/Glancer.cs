using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Frames;

/// <summary>Takes glances when ordinary scans find the same frames touched every time.</summary>
internal sealed class Glancer(IAccessBits bits, ScanHistory history, int stride, TimeProvider time)
{
    // Fewer saturated frames than these hide too little to be worth the cost.
    private const int LeastFrames = 32;
    private const double LeastShare = 0.25;

    /// <summary>A scan that differs in size by more than this belongs to another phase than the last glances.</summary>
    private const double SameSize = 0.2;

    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(5);

    private (Glances Glances, long Taken)? _latest;

    /// <param name="scan">The frames that the last ordinary scan found touched.</param>
    /// <param name="look">Whether a frame was touched, given whether the one before it in the sample was.</param>
    /// <returns>The references a second to those frames, or none if ordinary scans show them well enough.</returns>
    public DistanceHistogram Hits(ReadOnlySpan<int> scan, Func<int, bool, bool> look)
    {
        List<int> frames = [.. scan];
        if (frames.Count(history.Saturates) < Math.Max(LeastFrames, frames.Count * LeastShare))
        {
            return new DistanceHistogram();
        }

        if (_latest is not { } latest
            || time.GetElapsedTime(latest.Taken) > Lifetime
            || Math.Abs(latest.Glances.Pages - frames.Count) > frames.Count * SameSize)
        {
            frames.Sort();
            _latest = latest = (Take(frames, look), time.GetTimestamp());
        }

        return latest.Glances.ToHits();
    }

    private Glances Take(List<int> frames, Func<int, bool, bool> look)
    {
        var glances = new Glances(frames.Count, stride);
        try
        {
            foreach (var covered in bits.Glance(frames))
            {
                var touched = false;
                for (var page = 0; page < frames.Count; page++)
                {
                    touched = look(frames[page], touched && frames[page - 1] == frames[page] - 1);
                    if (touched)
                    {
                        glances.Touch(page);
                    }
                }

                glances.EndGlance(covered);
            }
        }
        catch (IOException)
        {
            // DAMON could not start again. The series is incomplete, and the next wake tries anew.
        }

        return glances;
    }
}
