using System.Buffers.Binary;

namespace Balancer.Traces.Formats;

/// <summary>Reads a binary trace of records that all have one length.</summary>
internal abstract class RecordReader(Stream content, int recordLength) : ITraceReader
{
    // Small enough to stay in the processor's cache between the read and the decoding.
    private const int BufferLength = 1 << 18;

    private readonly byte[] _buffer = new byte[BufferLength];
    private long _records;

    public int Read(Span<ulong> keys)
    {
        var wanted = Math.Min(keys.Length, BufferLength / recordLength) * recordLength;
        var read = content.ReadAtLeast(_buffer.AsSpan(0, wanted), wanted, throwOnEndOfStream: false);
        var (count, rest) = Math.DivRem(read, recordLength);
        _records += count;
        if (rest != 0)
        {
            throw new InvalidDataException($"truncated: record {_records + 1} has {rest} of its {recordLength} bytes");
        }

        Decode(_buffer, keys[..count]);
        return count;
    }

    protected abstract void Decode(ReadOnlySpan<byte> records, Span<ulong> keys);
}

/// <summary>libCacheSim's format, little-endian: 32-bit time, 64-bit key, 32-bit size, 64-bit next use.</summary>
internal sealed class OracleGeneralReader(Stream content) : RecordReader(content, RecordLength)
{
    private const int RecordLength = 24;
    private const int KeyOffset = 4;

    protected override void Decode(ReadOnlySpan<byte> records, Span<ulong> keys)
    {
        for (var index = 0; index < keys.Length; index++)
        {
            keys[index] = BinaryPrimitives.ReadUInt64LittleEndian(records[((index * RecordLength) + KeyOffset)..]);
        }
    }
}

internal sealed class BigEndian32Reader(Stream content) : RecordReader(content, sizeof(uint))
{
    protected override void Decode(ReadOnlySpan<byte> records, Span<ulong> keys)
    {
        for (var index = 0; index < keys.Length; index++)
        {
            keys[index] = BinaryPrimitives.ReadUInt32BigEndian(records[(index * sizeof(uint))..]);
        }
    }
}
