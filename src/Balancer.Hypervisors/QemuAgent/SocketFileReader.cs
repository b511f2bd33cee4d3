using System.Net.Sockets;
using System.Text;
using Polly;
using Polly.Timeout;

namespace Balancer.Hypervisors.QemuAgent;

/// <summary>Reaches the agent on the Unix socket of its port, which serves one client at a time.</summary>
internal sealed class SocketFileReader(string socketPath, TimeProvider time) : CommandFileReader
{
    public static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(2);

    /// <summary>No JSON holds this byte. It resets the agent's parser, and marks where its new output starts.</summary>
    private const byte Sentinel = 0xff;

    private readonly Socket _socket = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly byte[] _buffer = new byte[MaxReplyBytes];

    private readonly ResiliencePipeline _timeout =
        new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(CallTimeout).Build();

    private int _taken;
    private int _filled;
    private bool _isInStep;

    public override void Dispose() => _socket.Dispose();

    protected override async Task<string> ExchangeAsync(string request, CancellationToken cancellation)
    {
        try
        {
            return await _timeout.ExecuteAsync(
                async token =>
                {
                    await (_isInStep ? Task.CompletedTask : SynchroniseAsync(token));
                    (_isInStep, _taken, _filled) = (false, 0, 0);
                    await _socket.SendAsync(Encoding.UTF8.GetBytes($"{request}\n"), token);
                    var reply = await ReadUntilAsync((byte)'\n', token);
                    _isInStep = true;
                    return reply;
                },
                cancellation);
        }
        catch (TimeoutRejectedException exception)
        {
            throw new HypervisorException(
                $"qemu-guest-agent does not answer on {socketPath}, or another client holds that socket.", exception);
        }
        catch (Exception exception) when (exception is SocketException or ArgumentException)
        {
            throw new HypervisorException(
                $"qemu-guest-agent's socket {socketPath} cannot be used: {exception.Message}.", exception);
        }
    }

    /// <summary>The port keeps what an earlier client left unread, or half written.</summary>
    private async Task SynchroniseAsync(CancellationToken cancellation)
    {
        if (!_socket.Connected)
        {
            await _socket.ConnectAsync(new UnixDomainSocketEndPoint(socketPath), cancellation);
        }

        var id = $"{Random.Shared.Next(1_000_000_000, int.MaxValue)}";
        var request = $$$"""{"execute": "guest-sync-delimited", "arguments": {"id": {{{id}}}}}""";
        await _socket.SendAsync((byte[])[Sentinel, .. Encoding.UTF8.GetBytes($"{request}\n")], cancellation);
        (_taken, _filled) = (0, 0);
        do
        {
            await ReadUntilAsync(Sentinel, cancellation);
        }
        while (!(await ReadUntilAsync((byte)'\n', cancellation)).Contains(id, StringComparison.Ordinal));
    }

    /// <summary>The buffer is emptied only before a request, so its size bounds all that one can bring.</summary>
    private async Task<string> ReadUntilAsync(byte end, CancellationToken cancellation)
    {
        int at;
        var searched = _taken;
        while ((at = Array.IndexOf(_buffer, end, searched, _filled - searched)) < 0)
        {
            if (_filled == _buffer.Length)
            {
                throw new HypervisorException($"qemu-guest-agent's reply is longer than {MaxReplyBytes / 1024} KiB.");
            }

            searched = _filled;
            var count = await _socket.ReceiveAsync(_buffer.AsMemory(_filled), cancellation);
            _filled += count > 0 ? count : throw new HypervisorException("qemu-guest-agent's socket was closed.");
        }

        var text = Encoding.UTF8.GetString(_buffer, _taken, at - _taken);
        _taken = at + 1;
        return text;
    }
}
