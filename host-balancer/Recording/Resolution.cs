namespace Balancer.Host.Recording;

/// <summary>One of the paces at which the record is kept. Each step is a whole number of the finer ones.</summary>
internal sealed record Resolution(TimeSpan Step, TimeSpan KeptFor)
{
    public static readonly Resolution Fine = new(TimeSpan.FromSeconds(10), TimeSpan.FromDays(2));
    public static readonly Resolution Coarse = new(TimeSpan.FromMinutes(5), TimeSpan.FromDays(90));

    /// <summary>It holds nothing that the coarse one lacks, and is there so that long periods are quick.</summary>
    public static readonly Resolution Hourly = new(TimeSpan.FromHours(1), TimeSpan.FromDays(90));

    /// <summary>The finest first.</summary>
    public static readonly IReadOnlyList<Resolution> All = [Fine, Coarse, Hourly];

    public string Table => $"frames_{(long)Step.TotalSeconds}";

    /// <summary>Frames are dropped by their number, so that a clock which jumps ahead erases nothing.</summary>
    public int MostFrames => (int)(KeptFor / Step);

    public Resolution? Finer => All.LastOrDefault(other => other.Step < Step);

    public Resolution? Coarser => All.FirstOrDefault(other => other.Step > Step);

    public DateTimeOffset StartOf(DateTimeOffset time) => time.AddTicks(-(time.UtcTicks % Step.Ticks));
}
