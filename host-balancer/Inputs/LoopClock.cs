namespace Balancer.Host.Inputs;

/// <summary>The controller's time, which starts at zero and never goes back.</summary>
internal sealed class LoopClock(TimeProvider time)
{
    private readonly long _start = time.GetTimestamp();

    public TimeSpan Now => time.GetElapsedTime(_start);

    /// <summary>When it stood at zero, by the calendar as that is set now.</summary>
    public DateTimeOffset Origin => time.GetUtcNow() - Now;

    public TimeSpan At(long timestamp) => time.GetElapsedTime(_start, timestamp);
}
