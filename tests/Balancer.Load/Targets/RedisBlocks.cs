using System.Globalization;
using System.Net.Sockets;
using System.Text;

namespace Balancer.Load.Targets;

/// <summary>Blocks that a slow source makes, kept in Redis. A refused write ends the load.</summary>
internal sealed class RedisBlocks(LoadOptions options, string socket) : ITarget
{
    /// <summary>So that a value and its header fill one size class of Redis's allocator.</summary>
    private const int HeaderBytes = 64;

    private static readonly TimeSpan Cost = TimeSpan.FromMilliseconds(5);

    private readonly byte[] _block = new Random(options.Seed).GetItems("abc"u8, options.UnitBytes - HeaderBytes);

    private StreamReader Replies { get; } = new(Connect(socket), Encoding.ASCII);

    public void Fill()
    {
        for (var unit = 0; unit < options.OwnUnits && !options.Lazy; unit++)
        {
            Store(unit);
        }
    }

    public void Touch(long unit)
    {
        Send($"GETRANGE {unit} 0 {LoadOptions.BytesPerPage - 1}\r\n");
        Expect('$');
        if (Replies.ReadLine() is "")
        {
            Thread.Sleep(Cost);
            Store(unit);
        }
    }

    private static NetworkStream Connect(string path)
    {
        var connection = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        connection.Connect(new UnixDomainSocketEndPoint(path));
        return new NetworkStream(connection, ownsSocket: true);
    }

    private void Store(long unit)
    {
        var key = unit.ToString(CultureInfo.InvariantCulture);
        Send($"*3\r\n$3\r\nSET\r\n${key.Length}\r\n{key}\r\n${_block.Length}\r\n");
        Replies.BaseStream.Write(_block);
        Send("\r\n");
        Expect('+');
    }

    private void Send(string text) => Replies.BaseStream.Write(Encoding.ASCII.GetBytes(text));

    private void Expect(char kind)
    {
        if (Replies.ReadLine() is var reply && reply?.StartsWith(kind) != true)
        {
            throw new IOException($"Redis answered: {reply ?? "nothing"}");
        }
    }
}
