using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Tests.Baselines;

/// <summary>Inputs and outputs of baselines, in MiB.</summary>
internal static class Readings
{
    public static VmLimits Limits(double min, double max, int shares = 1000) =>
        new(MiB(max), MiB(min), MiB(max), shares);

    public static GuestReading Guest(double size, double free = 0) =>
        new(MiB(size), MiB(size)) { Inside = new GuestInside { Free = MiB(free) } };

    /// <summary>What the baseline wants, to a tenth of a MiB.</summary>
    public static double?[] At(this IBaseline baseline, double seconds, params GuestReading[] guests) =>
        Array.ConvertAll(baseline.Decide(TimeSpan.FromSeconds(seconds), guests), Rounded);

    private static double? Rounded(ByteSize? size) => size is { } known ? Math.Round(known.MiB, 1) : null;
}
