using System.Buffers.Text;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>The pages of the agent's own file.</summary>
internal static class ProgramImage
{
    /// <summary>MADV_DONTNEED.</summary>
    private const int NotNeeded = 4;

    /// <summary>
    /// Unmaps the pages touched so far, much of which served only the runtime's start, so that a lock does not keep
    /// them. They stay in the page cache, and those still in use come straight back.
    /// </summary>
    public static void Release()
    {
        foreach (var (start, end) in UnchangedRanges(KernelFile.ReadOnce("/proc/self/smaps")))
        {
            _ = Libc.AdviseMemory((nint)start, (nint)(end - start), NotNeeded);
        }
    }

    /// <summary>
    /// The read-only mappings of files. Those that were written before they became read-only, as relocations are,
    /// have anonymous pages, and would lose them.
    /// </summary>
    public static List<(ulong Start, ulong End)> UnchangedRanges(ReadOnlySpan<byte> smaps)
    {
        var ranges = new List<(ulong, ulong)>();
        (ulong, ulong)? candidate = null;
        foreach (var range in smaps.Split((byte)'\n'))
        {
            // For example: 7f0000000000-7f0000021000 r-xp 00019000 fe:01 1234 /usr/bin/vmbal-agent
            var line = smaps[range];
            if (Utf8Parser.TryParse(line, out ulong start, out var length, 'x')
                && line[length..] is [(byte)'-', .. var rest]
                && Utf8Parser.TryParse(rest, out ulong end, out length, 'x'))
            {
                var isReadOnlyFile = rest[length..].StartsWith(" r-"u8) && rest.Contains((byte)'/');
                candidate = isReadOnlyFile ? (start, end) : null;
            }
            else if (line.StartsWith("Anonymous:"u8) || line.StartsWith("Swap:"u8))
            {
                candidate = line.Number(0) == 0 ? candidate : null;
            }
            else if (line.StartsWith("VmFlags:"u8) && candidate is { } unchanged)
            {
                ranges.Add(unchanged);
            }
        }

        return ranges;
    }
}
