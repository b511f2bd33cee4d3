using System.Threading.Channels;
using Balancer.Curves.Stacks;
using Balancer.Traces.Formats;
using Balancer.Traces.Input;

namespace Balancer.Traces;

/// <summary>Reads, decompresses and parses a trace on one thread while another profiles it.</summary>
internal static class TracePipeline
{
    private const int BatchLength = 1 << 16;
    private const int BatchesAhead = 4;

    /// <param name="open">Opens the trace. It runs on the reading thread, because opening a pipe may block.</param>
    /// <param name="progress">Told after each batch the references so far and, for a file, the share read.</param>
    public static async Task<TraceCurve> RunAsync(
        Func<Stream> open, TraceFormat format, ICurveProfiler profiler, Action<long, double?> progress,
        CancellationToken cancellation)
    {
        var batches = Channel.CreateBounded<Batch>(BatchesAhead);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var stopped = stop.Token;
        try
        {
            // Never awaited: a read from a silent pipe cannot be cancelled. Its failure arrives through the channel.
            _ = Task.Run(() => ReadAsync(open, format, batches.Writer, stopped), stopped);

            var references = 0L;
            await foreach (var batch in batches.Reader.ReadAllAsync(cancellation))
            {
                cancellation.ThrowIfCancellationRequested();
                profiler.Add(batch.Keys.Span);
                references += batch.Keys.Length;
                progress(references, batch.ShareRead);
            }

            return references > 0 ? profiler.Finish() : throw new InvalidDataException("the trace has no references");
        }
        finally
        {
            await stop.CancelAsync();
        }
    }

    private static async Task ReadAsync(
        Func<Stream> open, TraceFormat format, ChannelWriter<Batch> batches, CancellationToken cancellation)
    {
        try
        {
            using var file = open();
            double? length = file.CanSeek && file.Length > 0 ? file.Length : null;
            using var source = new PeekableStream(file);
            using var content = format.IsRaw ? source : DecompressedStream.Open(source);
            var reader = format.Open(content);

            // Besides those in the channel, one buffer is being filled and one profiled.
            var buffers = new ulong[BatchesAhead + 2][];
            for (var turn = 0; ; turn = (turn + 1) % buffers.Length)
            {
                var keys = buffers[turn] ??= new ulong[BatchLength];
                var count = Fill(reader, keys);
                await batches.WriteAsync(new Batch(keys.AsMemory(0, count), source.Position / length), cancellation);
                if (count < keys.Length)
                {
                    break;
                }
            }

            batches.Complete();
        }
        catch (Exception exception)
        {
            batches.TryComplete(exception);
        }
    }

    private static int Fill(ITraceReader reader, Span<ulong> keys)
    {
        var count = 0;
        while (count < keys.Length && reader.Read(keys[count..]) is > 0 and var read)
        {
            count += read;
        }

        return count;
    }

    private readonly record struct Batch(ReadOnlyMemory<ulong> Keys, double? ShareRead);
}
