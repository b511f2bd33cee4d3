using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>Times the reading of a cached page, which differs tenfold between real and emulated processors.</summary>
internal static class CachedRead
{
    private const int Rounds = 8;
    private const int ReadsPerRound = 32;

    public static double Seconds(string root, TimeProvider time)
    {
        using var file = KernelFile.Open($"{root}/proc/self/exe");
        var page = new byte[ByteSize.BytesPerPage];
        var quickest = double.MaxValue;
        for (var round = 0; round < Rounds; round++)
        {
            var started = time.GetTimestamp();
            for (var read = 0; read < ReadsPerRound; read++)
            {
                file.ReadAt(page, 0);
            }

            quickest = Math.Min(quickest, time.GetElapsedTime(started).TotalSeconds / ReadsPerRound);
        }

        return quickest;
    }
}
