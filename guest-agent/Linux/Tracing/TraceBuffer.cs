using System.Runtime.InteropServices;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Tracing;

/// <summary>Fills a page from one processor's ring buffer, and tells how many bytes it got.</summary>
internal delegate int PageSource(Span<byte> page);

/// <summary>
/// Walks the binary records of one processor's trace buffer, whose layout the kernel describes in events/header_page
/// and events/header_event. Having the kernel print them as text would cost ten times as much.
/// </summary>
internal sealed class TraceBuffer(PageSource readPage)
{
    private const int PageHeaderBytes = 16;
    private const int WordBytes = 4;
    private const int KindBits = 5;
    private const int DeltaBits = 27;

    // A record's kind is its length in words, except for these.
    private const uint LengthFollows = 0;
    private const uint Padding = 29;
    private const uint TimeExtend = 30;
    private const uint AbsoluteTime = 31;

    private const uint LengthMask = (1 << 30) - 1;
    private const uint EventsWereLost = 1u << 31;

    private readonly byte[] _page = new byte[ByteSize.BytesPerPage];
    private int _next;
    private int _end;
    private Range _record;

    /// <summary>The current record's time, in the trace clock's nanoseconds.</summary>
    public ulong Time { get; private set; }

    public ReadOnlySpan<byte> Record => _page.AsSpan(_record);

    /// <summary>The number of times that the kernel lost records before they were read.</summary>
    public int Overruns { get; private set; }

    public bool MoveNext()
    {
        while (_next + WordBytes <= _end || NextPage())
        {
            var header = Word(_next);
            var (kind, delta) = (header & ((1 << KindBits) - 1), header >> KindBits);
            var body = _next + WordBytes;
            switch (kind)
            {
                case Padding:
                    _next = delta == 0 ? _end : body + (int)Word(body);
                    break;
                case TimeExtend or AbsoluteTime:
                    Time = (kind == TimeExtend ? Time : 0) + ((ulong)Word(body) << DeltaBits) + delta;
                    _next = body + WordBytes;
                    break;
                default:
                    Time += delta;
                    _next = body + (int)(kind == LengthFollows ? Word(body) : kind * WordBytes);
                    _record = (kind == LengthFollows ? body + WordBytes : body).._next;
                    return true;
            }
        }

        return false;
    }

    private uint Word(int offset) => MemoryMarshal.Read<uint>(_page.AsSpan(offset));

    private bool NextPage()
    {
        var length = readPage(_page);
        var commit = length < PageHeaderBytes ? 0 : Word(sizeof(ulong));
        var isCutShort = length > 0 && length < PageHeaderBytes + (commit & LengthMask);
        Overruns += isCutShort || (commit & EventsWereLost) != 0 ? 1 : 0;
        Time = MemoryMarshal.Read<ulong>(_page);
        (_next, _end) = (PageHeaderBytes, isCutShort ? 0 : PageHeaderBytes + (int)(commit & LengthMask));
        return _end > _next;
    }
}
