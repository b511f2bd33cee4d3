using System.IO.Compression;
using System.Text;
using Balancer.Traces.Formats;
using Balancer.Traces.Input;
using ZstdStream = SharpCompress.Compressors.ZStandard.CompressionStream;

namespace Balancer.Host.Tests.Fuzzing;

/// <summary>Any other exception than <see cref="InvalidDataException"/> would reach the user unexplained.</summary>
public sealed class TraceFuzzTests
{
    private const string Lines = "# pages\n1\n0x2A\r\n-1\n\n18446744073709551615\n7\n";
    private const string Csv = "Title\ntime,key,note\n1,17,a\n2,\"18\",\"b,\nc\"\n3,0x11,\"\"\"\"\n";

    // `seq 5 | xz`, because the library cannot write xz.
    private const string Xz =
        "/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQAJMQoyCjMKNAo1CgAAANxomMunM67sAAEiChUa4WcftvN9AQAAAAAEWVo=";

    /// <summary>One ARC line can stand for millions of keys, which are no harder to read than the first.</summary>
    private const int EnoughKeys = 10_000;

    private static readonly byte[][] Words =
    [
        .. new[] { "\"", ",", ";", "\t", " ", "\n", "\r", "#", "-", "0x", "sep=", "sep=;\n", "key", "\uFEFF" }
            .Append(new string('9', 20))
            .Select(Encoding.UTF8.GetBytes),
    ];

    private static readonly Dictionary<string, (string Format, string? Column, byte[] Trace)> Samples = new()
    {
        ["lines"] = (TraceFormat.Lines, null, Encoding.UTF8.GetBytes(Lines)),
        ["lines in UTF-16"] = (TraceFormat.Lines, null, Encoding.Unicode.GetBytes("\uFEFF" + Lines)),
        ["lines in UTF-32"] = (TraceFormat.Lines, null, Encoding.UTF32.GetBytes(Lines)),
        ["csv by name"] = (TraceFormat.Csv, "key", Encoding.UTF8.GetBytes(Csv)),
        ["csv by number"] = (TraceFormat.Csv, "2", "sep=;\n1;17\n2;18\n3;17\n"u8.ToArray()),
        ["csv with no column"] = (TraceFormat.Csv, null, "key\n17\n\"18\"\n"u8.ToArray()),
        ["arc"] = (TraceFormat.Arc, null, "10 3 0 1\n18446744073709551614 2 0 2\n11 0 0 3\n"u8.ToArray()),
        ["oracleGeneral"] = (TraceFormat.OracleGeneral, null, [.. Enumerable.Range(0, 72).Select(at => (byte)at)]),
        ["be32"] = (TraceFormat.BigEndian32, null, [0, 0, 0, 1, 255, 255, 255, 255, 0, 0, 0, 1]),
        ["gzip"] = (TraceFormat.Lines, null, Compress(file => new GZipStream(file, CompressionLevel.Optimal))),
        ["zstd"] = (TraceFormat.Lines, null, Compress(file => new ZstdStream(file))),
        ["xz"] = (TraceFormat.Lines, null, Convert.FromBase64String(Xz)),
    };

    public static TheoryData<string> Names => [.. Samples.Keys];

    [Fact]
    public void Samples_CoverEveryFormat() =>
        Assert.Equal(TraceFormat.Names, Samples.Values.Select(sample => sample.Format).Distinct());

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Read_DamagedTrace_GivesTheSameKeysInAnyBatchesOrAShortError(string name)
    {
        var (formatName, column, valid) = Samples[name];
        var format = new TraceFormat(formatName, column, Separator: null, IsRaw: false);
        Assert.NotEmpty(Read(format, valid, batch: 7));

        var (_, refused) = await Fuzz.RunAsync(Fuzz.Around(valid, Words), cases: 300, trace =>
        {
            List<ulong> keys;
            try
            {
                keys = Read(format, trace, batch: 4096);
            }
            catch (InvalidDataException refusal)
            {
                Assert.InRange(refusal.Message.Length, 10, 1000);
                return Task.FromResult(false);
            }

            Assert.Equal(keys.Take(EnoughKeys), Read(format, trace, batch: 1).Take(EnoughKeys));
            return Task.FromResult(true);
        });
        Assert.NotEqual(0, refused);
    }

    private static List<ulong> Read(TraceFormat format, byte[] trace, int batch)
    {
        using var source = new PeekableStream(new MemoryStream(trace));
        using var content = DecompressedStream.Open(source);
        var (reader, buffer, keys) = (format.Open(content), new ulong[batch], new List<ulong>());
        while (keys.Count < EnoughKeys && reader.Read(buffer) is > 0 and var count)
        {
            keys.AddRange(buffer.AsSpan(0, count));
        }

        return keys;
    }

    private static byte[] Compress(Func<Stream, Stream> open)
    {
        using var file = new MemoryStream();
        using (var encoder = open(file))
        {
            encoder.Write(Encoding.UTF8.GetBytes(Lines + Lines + Lines));
        }

        return file.ToArray();
    }
}
