namespace Balancer.Host.Recording;

/// <summary>From one time up to, but not including, another.</summary>
internal readonly record struct Period(DateTimeOffset Since, DateTimeOffset Until)
{
    public TimeSpan Length => Until - Since;
}
