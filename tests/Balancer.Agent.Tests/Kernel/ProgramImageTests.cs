using System.Text;
using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Tests.Kernel;

public sealed class ProgramImageTests
{
    [Fact]
    public void UnchangedRanges_LeaveOutWhatTheFileCannotBringBack()
    {
        var smaps = string.Concat(
            Mapping("1000-2000 r--p", "/usr/bin/vmbal-agent"),
            Mapping("2000-a000 r-xp", "/usr/bin/vmbal-agent"),
            Mapping("a000-b000 r--p", "/usr/bin/vmbal-agent", anonymous: 4),
            Mapping("b000-c000 r--p", "/usr/bin/vmbal-agent", swap: 4),
            Mapping("c000-d000 rw-p", "/usr/bin/vmbal-agent"),
            Mapping("d000-e000 r-xp", "[vdso]"));

        var ranges = ProgramImage.UnchangedRanges(Encoding.ASCII.GetBytes(smaps));

        Assert.Equal([(0x1000UL, 0x2000UL), (0x2000UL, 0xa000UL)], ranges);
    }

    private static string Mapping(string range, string name, int anonymous = 0, int swap = 0) =>
        $"{range} 00000000 fe:01 12 {name}\nRss: 4 kB\nAnonymous: {anonymous} kB\nAnonHugePages: 0 kB\n"
        + $"FilePmdMapped: 0 kB\nSwap: {swap} kB\nSwapPss: 0 kB\nVmFlags: rd mr\n";
}
