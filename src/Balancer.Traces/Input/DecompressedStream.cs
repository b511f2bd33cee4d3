using System.IO.Compression;
using SharpCompress.Compressors.ZStandard.Unsafe;
using ZstdStream = SharpCompress.Compressors.ZStandard.DecompressionStream;

namespace Balancer.Traces.Input;

/// <summary>The content of a gzip, zstd or xz file, with one kind of error for whatever is wrong with it.</summary>
internal sealed class DecompressedStream(string compression, Stream decoder) : ForwardStream
{
    private const int LongestSignature = 10;

    // What `zstd --long=31` writes. The default limit is 27.
    private const int LargestZstdWindowLog = 31;

    /// <summary>Decompresses the source if its first bytes say so, and otherwise returns it as it is.</summary>
    public static Stream Open(PeekableStream source) => source.Peek(LongestSignature) switch
    {
        // GZipStream reports a cut only with the UseStrictValidation switch, which the project file sets.
        [0x1F, 0x8B, 0x08, ..] => new DecompressedStream("gzip", new GZipStream(source, CompressionMode.Decompress)),
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => OpenZstd(source),
        [0xFD, 0x37, 0x7A, 0x58, ..] => new DecompressedStream("xz", new XzStreams(source)),
        [0x42, 0x5A, 0x68, _, 0x31, 0x41, 0x59, 0x26, 0x53, 0x59] => throw Unsupported("bzip2"),
        [0x50, 0x4B, 0x03, 0x04, ..] => throw Unsupported("zip"),
        [0x04, 0x22, 0x4D, 0x18, ..] => throw Unsupported("lz4"),
        _ => source,
    };

    public override int Read(Span<byte> buffer)
    {
        try
        {
            return decoder.Read(buffer);
        }
        catch (Exception exception) when (exception is not OutOfMemoryException)
        {
            // On damaged data the decoders throw anything, down to an index out of range.
            throw new InvalidDataException($"the {compression} data is truncated or damaged", exception);
        }
    }

    protected override void Dispose(bool disposing)
    {
        decoder.Dispose();
        base.Dispose(disposing);
    }

    private static DecompressedStream OpenZstd(Stream source)
    {
        var decoder = new ZstdStream(source);
        decoder.SetParameter(ZSTD_dParameter.ZSTD_d_windowLogMax, LargestZstdWindowLog);
        return new DecompressedStream("zstd", decoder);
    }

    private static InvalidDataException Unsupported(string compression) =>
        new($"this is a {compression} file; unpack it first, or use gzip, zstd or xz");
}
