using System.Globalization;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Frames;

/// <summary>
/// Every page frame whose number is a multiple of a power of two. A huge page keeps its accessed bit in its first
/// frame and is aligned to its size, so whenever this sample holds a part of one, it holds the first frame too.
/// </summary>
internal sealed class FrameSample
{
    private readonly long[] _frames;

    /// <param name="iomem">The text of /proc/iomem, whose addresses are all zero for anyone but root.</param>
    public FrameSample(string iomem, int stride)
    {
        var frames = new List<long>();
        foreach (var line in iomem.Split('\n').Where(line => line.Contains(": System RAM", StringComparison.Ordinal)))
        {
            var ends = line.TrimStart().Split('-', ' ');
            var first = (Address(ends[0]) + ByteSize.BytesPerPage - 1) / ByteSize.BytesPerPage;
            var end = (Address(ends[1]) + 1) / ByteSize.BytesPerPage;
            for (var frame = (first + stride - 1) / stride * stride; frame < end; frame += stride)
            {
                frames.Add(frame);
            }
        }

        _frames = frames.Count > 0
            ? [.. frames.Distinct().Order()]
            : throw new IOException("only root may see page frames");
    }

    public int Count => _frames.Length;

    public long this[int index] => _frames[index];

    /// <returns>The frame's place in the sample, or a negative number.</returns>
    public int IndexOf(long frame) => Array.BinarySearch(_frames, frame);

    private static long Address(string hex) => long.Parse(hex, NumberStyles.HexNumber, CultureInfo.InvariantCulture);
}
