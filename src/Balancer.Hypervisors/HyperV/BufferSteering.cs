using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>Dynamic Memory aims at the guest's demand plus a buffer, so a target is expressed as that buffer.</summary>
internal static class BufferSteering
{
    private const int LeastBuffer = 5;
    private const int MostBuffer = 2000;
    private const int MostWeight = 10_000;

    /// <summary>Weights are priorities from 0 to 100, times this.</summary>
    private const int WeightStep = 100;

    public static bool IsValid(int buffer, int weight) => buffer <= MostBuffer && weight <= MostWeight;

    /// <summary>The sizes that some buffer gives, within the owner's minimum and maximum.</summary>
    public static (ByteSize Least, ByteSize Most) Reach(MemorySettings memory, ByteSize demand)
    {
        var (minimum, maximum) = (memory.Minimum ?? ByteSize.Zero, memory.Maximum ?? memory.Quantity);
        return (With(LeastBuffer), With(MostBuffer));

        ByteSize With(int buffer) => (demand * (1 + (buffer / 100.0))).RoundedUp().AtLeast(minimum).AtMost(maximum);
    }

    /// <summary>The weight counts only while the host is short. It then favours a VM that is to grow.</summary>
    public static (int Buffer, int Weight) For(ByteSize target, ByteSize size, ByteSize demand, int ownersWeight) => (
        (int)Math.Clamp(Math.Floor(100 * ((target / demand) - 1)), LeastBuffer, MostBuffer),
        (int)Math.Min(Math.Round(ownersWeight * (target / size) / WeightStep) * WeightStep, MostWeight));
}
