using Balancer.Core.Sizes;

namespace Balancer.Simulation.Model;

internal static class Units
{
    /// <summary>In MiB, the models' unit.</summary>
    public const double GiB = 1024;

    public static ByteSize MiB(double mib) => ByteSize.FromMiB(mib);
}
