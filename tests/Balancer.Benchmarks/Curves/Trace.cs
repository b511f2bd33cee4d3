using System.Buffers.Binary;
using Balancer.Traces.Formats;
using Balancer.Traces.Input;

namespace Balancer.Benchmarks.Curves;

/// <summary>A trace in memory, with a copy on disk in the binary format that both tools read.</summary>
internal sealed record Trace(string Name, ulong[] Keys, string BinaryPath)
{
    public static Trace Load(PublicTrace source, string traceFolder, string scratch)
    {
        using var file = File.OpenRead(Path.Combine(traceFolder, source.File));
        using var content = DecompressedStream.Open(new PeekableStream(file));
        var reader = new TraceFormat(source.Format, Column: null, Separator: null, IsRaw: false).Open(content);
        var (keys, batch) = (new List<ulong>(), new ulong[1 << 16]);
        while (reader.Read(batch) is > 0 and var count)
        {
            keys.AddRange(batch.AsSpan(0, count));
        }

        return Save(source.Name, keys, scratch);
    }

    public static IEnumerable<ulong> Uniform(int references, int keys)
    {
        var random = new Random(1);
        return Enumerable.Range(0, references).Select(_ => (ulong)random.Next(keys));
    }

    /// <summary>Close to Zipf's law: the chance of key k falls as 1/k.</summary>
    public static IEnumerable<ulong> Skewed(int references, int keys)
    {
        var random = new Random(1);
        return Enumerable.Range(0, references).Select(_ => (ulong)Math.Pow(keys, random.NextDouble()));
    }

    public static Trace Save(string name, IEnumerable<ulong> keys, string scratch)
    {
        var trace = new Trace(name, [.. keys], Path.Combine(scratch, $"{name}.oracleGeneral"));
        using var writer = new BinaryWriter(Create(trace.BinaryPath));
        var time = 0u;
        foreach (var key in trace.Keys)
        {
            // Size 1 makes libCacheSim's bytes count keys. Neither tool reads the time of next use.
            writer.Write(time++);
            writer.Write(key);
            writer.Write(1u);
            writer.Write(-1L);
        }

        return trace;
    }

    public static void WriteBigEndian32(string path, IEnumerable<ulong> keys)
    {
        using var writer = new BinaryWriter(Create(path));
        foreach (var key in keys)
        {
            writer.Write(BinaryPrimitives.ReverseEndianness((uint)key));
        }
    }

    private static FileStream Create(string path) => File.Create(path, bufferSize: 1 << 20);
}
