using System.Numerics;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Tracing;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Cache;

/// <summary>
/// Kprobes on the kernel functions that serve read() and sendfile(), for reads that raise no tracepoint.
/// </summary>
internal sealed class ReadProbes(TraceSession trace, FileSample sample, Action<FileRange> onRead)
{
    private const int ChunkBytes = FileSample.PagesPerChunk * ByteSize.BytesPerPage;

    private Dictionary<string, int>? _offsets;

    private Dictionary<string, int> At => _offsets ??= ReadOffsets();

    public List<TraceEvent> OnPageCache() => On("filemap_read", "filemap_splice_read");

    public List<TraceEvent> OnTmpfs() => On("shmem_file_read_iter", "shmem_file_splice_read");

    private Dictionary<string, int> ReadOffsets()
    {
        if (!File.Exists(trace.Root + KernelTypes.SystemPath))
        {
            throw new IOException("the kernel has no BTF to place a kprobe by");
        }

        using var types = new KernelTypes(File.OpenRead(trace.Root + KernelTypes.SystemPath));
        return types.OffsetsOf(
            "kiocb.ki_filp", "kiocb.ki_pos", "iov_iter.count", "file.f_mapping", "address_space.host",
            "inode.i_ino", "inode.i_size", "inode.i_sb", "super_block.s_dev");
    }

    /// <param name="read">A function whose parameters start with a struct kiocb and a struct iov_iter.</param>
    /// <param name="splice">One that takes a file, a pointer to a position, a pipe and a length.</param>
    private List<TraceEvent> On(string read, string splice)
    {
        List<TraceEvent> probes =
        [
            Place(
                read,
                file: $"+{At["kiocb.ki_filp"]}($arg1)",
                position: $"+{At["kiocb.ki_pos"]}($arg1)",
                count: $"+{At["iov_iter.count"]}($arg2)"),
        ];
        try
        {
            probes.Add(Place(splice, file: "$arg1", position: "+0($arg2)", count: "$arg4"));
        }
        catch (IOException)
        {
            // A kernel without this function serves sendfile() through the other one.
        }

        return probes;
    }

    private TraceEvent Place(string function, string file, string position, string count)
    {
        var inode = $"+{At["address_space.host"]}(+{At["file.f_mapping"]}({file}))";
        var probe = trace.Probe(function, string.Join(
            ' ',
            $"i_ino=+{At["inode.i_ino"]}({inode}):u64",
            $"s_dev=+{At["super_block.s_dev"]}(+{At["inode.i_sb"]}({inode})):u32",
            $"size=+{At["inode.i_size"]}({inode}):u64",
            $"pos={position}:u64",
            $"count={count}:u64"));
        Handle(probe);
        return probe;
    }

    private void Handle(TraceEvent probe)
    {
        var file = new FileFields(probe.Format);
        var (position, count, size) = (probe.Format["pos"], probe.Format["count"], probe.Format["size"]);
        var pageShift = BitOperations.Log2(ByteSize.BytesPerPage);
        probe.Handle($"count > {ChunkBytes} || {sample.Filter("i_ino", "pos", pageShift)}", (record, _) =>
        {
            var start = position.Of(record);
            var end = Math.Min(start + count.Of(record), size.Of(record));
            if (end > start)
            {
                onRead(file.RangeOf(record, start >> pageShift, ((end - 1) >> pageShift) + 1));
            }
        });
    }
}
