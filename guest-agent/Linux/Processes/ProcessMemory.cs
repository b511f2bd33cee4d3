using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Processes;

/// <summary>A process's part of the mapped memory, such that the parts of all processes add up.</summary>
internal readonly record struct ProcessMemory(ByteSize Resident, ByteSize Referenced)
{
    /// <summary>A process with this share of its memory in shared segments is taken for a database's worker.</summary>
    private const double MostlySharedMemory = 0.25;

    /// <summary>
    /// The kernel does not say which pages were referenced, so where that matters the larger answer is taken.
    /// </summary>
    /// <param name="rollup">The text of its smaps_rollup.</param>
    public static ProcessMemory Of(ReadOnlySpan<byte> rollup)
    {
        var (resident, proportional) = (rollup.Figure("Rss:"u8), rollup.Figure("Pss:"u8));
        var own = rollup.Figure("Private_Clean:"u8) + rollup.Figure("Private_Dirty:"u8);
        var referenced = rollup.Figure("Referenced:"u8);

        // Processes run the same pages of a library, but each worker may touch other pages of a shared segment.
        if (referenced > own && resident > own && rollup.Figure("Pss_Shmem:"u8) < proportional * MostlySharedMemory)
        {
            referenced = own + (long)((double)(referenced - own) * (proportional - own) / (resident - own));
        }

        return new ProcessMemory(ByteSize.FromKiB(proportional), ByteSize.FromKiB(referenced));
    }
}
