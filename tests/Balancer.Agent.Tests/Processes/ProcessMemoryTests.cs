using System.Text;
using Balancer.Agent.Linux.Processes;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Tests.Processes;

public sealed class ProcessMemoryTests
{
    /// <summary>The process has 100 KiB of its own, and shares 400 KiB with three others.</summary>
    [Theory]
    [InlineData(80, 0, 80)]
    [InlineData(300, 0, 150)]
    [InlineData(300, 100, 300)]
    public void SharedPages_AreDividedOnlyWhereAllProcessesTouchTheSame(int referenced, int inSegments, int counted)
    {
        var rollup = $"Rss: 500 kB\nPss: 200 kB\nPss_Shmem: {inSegments} kB\n"
            + $"Private_Clean: 10 kB\nPrivate_Dirty: 90 kB\nReferenced: {referenced} kB\n";

        var memory = ProcessMemory.Of(Encoding.ASCII.GetBytes(rollup));

        Assert.Equal(new ProcessMemory(ByteSize.FromKiB(200), ByteSize.FromKiB(counted)), memory);
    }
}
