namespace Balancer.Traces.Input;

/// <summary>Gives a pipe a position, a look ahead, and short reads only at the end.</summary>
internal sealed class PeekableStream(Stream source) : ForwardStream
{
    private const int BufferLength = 1 << 16;

    private readonly byte[] _buffer = new byte[BufferLength];
    private int _start;
    private int _end;
    private long _position;
    private bool _sourceEnded;

    public override long Position => _position;

    /// <summary>Whether some read asked for more than was left.</summary>
    public bool WasReadPastEnd { get; private set; }

    /// <summary>The next bytes, fewer than asked for only at the end.</summary>
    public ReadOnlySpan<byte> Peek(int count)
    {
        if (_end - _start < count)
        {
            _buffer.AsSpan(_start.._end).CopyTo(_buffer);
            (_start, _end) = (0, _end - _start);
            _end += ReadSource(_buffer.AsSpan(_end), count - _end);
        }

        return _buffer.AsSpan(_start, Math.Min(count, _end - _start));
    }

    public override int Read(Span<byte> buffer)
    {
        var isLarge = buffer.Length >= BufferLength;
        var buffered = Peek(isLarge ? _end - _start : buffer.Length);
        buffered.CopyTo(buffer);
        _start += buffered.Length;

        var read = buffered.Length;
        if (isLarge)
        {
            read += ReadSource(buffer[read..], buffer.Length - read);
        }

        _position += read;
        WasReadPastEnd |= read < buffer.Length;
        return read;
    }

    // A terminal reports its end once, and would wait for more if it were asked again.
    private int ReadSource(Span<byte> buffer, int minimum)
    {
        var read = _sourceEnded ? 0 : source.ReadAtLeast(buffer, minimum, throwOnEndOfStream: false);
        _sourceEnded |= read < minimum;
        return read;
    }
}
