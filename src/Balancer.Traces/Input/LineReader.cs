using System.Text;

namespace Balancer.Traces.Input;

/// <summary>Reads text in any Unicode encoding and with any line ends as numbered lines of UTF-8.</summary>
internal sealed class LineReader(Stream source)
{
    public const int LongestLine = 1 << 20;

    private const int ReadLength = 1 << 16;

    private readonly Stream _utf8 = AsUtf8(new PeekableStream(source));
    private readonly byte[] _buffer = new byte[LongestLine + ReadLength];
    private int _lineStart;
    private int _lineEnd;
    private int _next;
    private int _filled;
    private bool _ended;
    private long _linesRead;

    /// <summary>The number, from 1, of the line on which <see cref="Line"/> starts.</summary>
    public long Number { get; private set; }

    public ReadOnlySpan<byte> Line => _buffer.AsSpan(_lineStart, _lineEnd - _lineStart);

    /// <summary>Whether the text ends within this line, with no line end.</summary>
    public bool IsUnfinished => _next == _lineEnd;

    public bool MoveNext()
    {
        _lineStart = _next;
        Number = _linesRead + 1;
        if (!JoinNext())
        {
            return false;
        }

        // Not on the first line alone: files that were joined have a mark each.
        if (Line.StartsWith("\uFEFF"u8))
        {
            _lineStart += "\uFEFF"u8.Length;
        }

        return true;
    }

    /// <summary>Makes the next line part of this one, for a quoted field that goes on there.</summary>
    public bool JoinNext()
    {
        var length = FindLineEnd();
        if (length < 0 && _next == _filled)
        {
            return false;
        }

        _lineEnd = length < 0 ? _filled : _next + length;
        _next = length < 0 ? _filled : _lineEnd + (_buffer.AsSpan(_lineEnd.._filled).StartsWith("\r\n"u8) ? 2 : 1);
        _linesRead++;
        return true;
    }

    public InvalidDataException Error(string problem) => new($"line {Number}: {problem}");

    private static Stream AsUtf8(PeekableStream text)
    {
        // Without a byte-order mark, the zero bytes around the first character give the encoding away.
        var encoding = text.Peek(4) switch
        {
            [0xFF, 0xFE, 0, 0] or [not 0, 0, 0, 0] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF] or [0, 0, 0, not 0] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };
        return encoding is null ? text : Encoding.CreateTranscodingStream(text, encoding, Encoding.UTF8);
    }

    /// <summary>The distance from the next unread byte to a line end, or -1 if the text ends first.</summary>
    private int FindLineEnd()
    {
        while (true)
        {
            var unread = _buffer.AsSpan(_next, _filled - _next);
            var length = unread.IndexOfAny((byte)'\n', (byte)'\r');
            if (_next - _lineStart + (length < 0 ? unread.Length : length) > LongestLine)
            {
                throw Error("longer than 1 MiB; a binary trace needs --format");
            }

            // A CR in the last byte may be half of a CRLF.
            if (_ended || (length >= 0 && length + 1 < unread.Length))
            {
                return length;
            }

            Refill();
        }
    }

    private void Refill()
    {
        _buffer.AsSpan(_lineStart.._filled).CopyTo(_buffer);
        (_next, _filled) = (_next - _lineStart, _filled - _lineStart);
        (_lineStart, _lineEnd) = (0, 0);
        var read = _utf8.Read(_buffer.AsSpan(_filled, Math.Min(ReadLength, _buffer.Length - _filled)));
        _filled += read;
        _ended = read == 0;
    }
}
