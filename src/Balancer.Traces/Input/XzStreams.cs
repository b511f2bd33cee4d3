using SharpCompress.Compressors.Xz;

namespace Balancer.Traces.Input;

/// <summary>
/// Reads a whole xz file. The library's decoder stops after the first of several joined streams, and overlooks a
/// cut in a stream's last bytes.
/// </summary>
internal sealed class XzStreams(PeekableStream source) : ForwardStream
{
    private XZStream? _current;

    public override int Read(Span<byte> buffer)
    {
        while (!buffer.IsEmpty && (_current is not null || SkipPadding()))
        {
            _current ??= new XZStream(source);
            var read = _current.Read(buffer);
            if (source.WasReadPastEnd)
            {
                throw new EndOfStreamException();
            }

            if (read > 0)
            {
                return read;
            }

            _current.Dispose();
            _current = null;
        }

        return 0;
    }

    protected override void Dispose(bool disposing)
    {
        _current?.Dispose();
        base.Dispose(disposing);
    }

    /// <summary>Passes the zeros that may follow a stream, and tells whether anything comes after them.</summary>
    private bool SkipPadding()
    {
        while (source.Peek(1) is [0])
        {
            source.ReadByte();
        }

        return !source.Peek(1).IsEmpty;
    }
}
