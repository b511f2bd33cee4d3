namespace Balancer.Core.Observations;

/// <summary>A value with the moment it became known, on the same monotonic clock as the control loop.</summary>
internal readonly record struct Timed<T>(T Value, TimeSpan At);
