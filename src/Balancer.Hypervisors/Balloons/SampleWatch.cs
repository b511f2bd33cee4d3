using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Balloons;

/// <summary>Tells a driver's new samples from old ones, which QEMU repeats for ever.</summary>
internal sealed class SampleWatch(TimeProvider time)
{
    /// <summary>The last sample that is known to have been new.</summary>
    public StatisticsSample? Latest { get; private set; }

    /// <summary>The <see cref="DriverSample.Update"/> last seen, or null if it was not looked at.</summary>
    public long? LastUpdate { get; private set; }

    /// <summary>Whether the last sample, of whatever age, was Linux's.</summary>
    public bool IsFromLinux { get; private set; }

    public void Note(DriverSample sample, ByteSize ceiling)
    {
        // The first sample may be of any age, so only a change counts as news.
        if (LastUpdate is { } previous && sample.Update != previous && sample.Update != 0)
        {
            Latest = new StatisticsSample(sample.Normalise(ceiling), time.GetTimestamp());
        }

        LastUpdate = sample.Update;
        IsFromLinux = sample.IsFromLinux;
    }

    /// <summary>Replaces the latest sample, which has turned out wrong.</summary>
    public void Correct(DriverSample? sample, ByteSize ceiling) =>
        Latest = sample is null ? null : new StatisticsSample(sample.Normalise(ceiling), time.GetTimestamp());

    /// <summary>
    /// Disregards whatever arrives until the next look. During a migration, a driver with free-page hinting holds all
    /// free memory and so reports none.
    /// </summary>
    public void LookAway() => LastUpdate = null;
}
