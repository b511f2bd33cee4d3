using System.Net.Sockets;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Protocol.Channels;
using Balancer.Protocol.Reports;
using Balancer.Protocol.Serial;
using Grpc.Core;
using Polly;
using Polly.Retry;

namespace Balancer.Agent.Link;

/// <summary>The agent's end of the channel: it finds the host, streams reports to it, and never gives up.</summary>
internal sealed class HostLink
{
    private const int NoSystemResources = unchecked((int)0x800705AA);
    private const int CannotWait = unchecked((int)0x8007022A);

    private static readonly TimeSpan ReconnectDelay = TimeSpan.FromSeconds(1);

    private readonly ReportMailbox _mailbox = new();
    private readonly TimeProvider _time;
    private readonly Action<string> _log;
    private readonly TokenBucket _logLines;
    private readonly IHostChannels _channels;
    private string? _lastLogged;

    public HostLink(TimeProvider time, Action<string> log, IHostChannels channels)
        : this(time, log, _ => channels)
    {
    }

    /// <param name="channels">Is given the link's own log, which leaves out repeats.</param>
    public HostLink(TimeProvider time, Action<string> log, Func<Action<string>, IHostChannels> channels)
    {
        _time = time;
        _log = log;
        _logLines = new TokenBucket(time, perSecond: 1.0 / 60, burst: 20);
        _channels = channels(LogChange);
    }

    /// <summary>The host wants tracking woken. Raised on a pool thread, so handlers must not block.</summary>
    public event Action? MeasurementRequested;

    /// <summary>A job is due, and its memory has come. Raised on a pool thread too.</summary>
    public event Action? WarmUpRequested;

    /// <summary>Raised on a pool thread too.</summary>
    public event Action<HostTerms>? TermsReceived;

    /// <summary>Whether the guest is below its fair share. Raised on a pool thread too.</summary>
    public event Action<bool>? LendingTold;

    /// <summary>If set, the only way to the host that is tried.</summary>
    public TcpHost? TcpHost { get; init; }

    /// <summary>Never blocks. A report that has not left yet is replaced, though its urgency is kept.</summary>
    public void Publish(GuestReport report) => _mailbox.Put(report);

    /// <summary>Runs until it is cancelled, and then returns without throwing.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        var forever = new ResiliencePipelineBuilder { TimeProvider = _time }
            .AddRetry(new RetryStrategyOptions
            {
                MaxRetryAttempts = int.MaxValue,
                Delay = ReconnectDelay,
                ShouldHandle = _ => ValueTask.FromResult(!cancellation.IsCancellationRequested),
                OnRetry = retry =>
                {
                    if (retry.Outcome.Exception is { } error)
                    {
                        LogChange($"no link to the host: {Describe(error)}");
                    }

                    return ValueTask.CompletedTask;
                },
            })
            .Build();
        await forever.ExecuteAsync(ConnectAsync, cancellation).AsTask()
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public static string Describe(Exception error) => error switch
    {
        RpcException { Status.DebugException: { } cause } => Describe(cause.GetBaseException()),
        RpcException { Status: var status } => WireText.Tidy(status.Detail, WireText.MaxSentenceLength),

        // The runtime's own messages are trimmed from the agent, and only their keys remain.
        HttpIOException or HttpRequestException or OperationCanceledException => "the connection broke off",
        SocketException or IOException { InnerException: SocketException } or ObjectDisposedException =>
            "the connection broke off",

        // How virtio-win's driver fails a read and a write, which Windows words as a lack of resources.
        IOException { HResult: NoSystemResources or CannotWait } => "no host is connected to the serial port",
        _ => WireText.Tidy(error.Message, WireText.MaxSentenceLength),
    };

    private async ValueTask ConnectAsync(CancellationToken cancellation)
    {
        if (TcpHost is not null)
        {
            await using var connection = await TcpHost.DialAsync(cancellation);
            await NewCall("TCP").RunAsync(connection, cancellation);
            return;
        }

        await using var port = await _channels.OpenSerialAsync(cancellation);
        if (port is not null)
        {
            await SerialClient.RunAsync(port, NewCall("virtio-serial").RunAsync, _time, cancellation);
            return;
        }

        await using var socket = await _channels.DialVsockAsync(cancellation);
        if (socket is not null)
        {
            await NewCall("vsock").RunAsync(socket, cancellation);
            return;
        }

        LogChange($"no virtio-serial port is named {IHostChannels.PortName}, and no host answers on vsock port "
            + $"{Vsock.Port}; still looking");
    }

    private HostCall NewCall(string channel) => new(
        _mailbox,
        _time,
        onAnswered: () => LogChange($"connected to the host over {channel}"),
        onMessage: Dispatch);

    private void Dispatch(V1.StreamResponse message)
    {
        if (message.Measure is { } measure)
        {
            (measure.WarmUp ? WarmUpRequested : MeasurementRequested)?.Invoke();
        }
        else if (message.Lending is { } lending)
        {
            LendingTold?.Invoke(lending.BelowFairShare);
        }
        else if (message.Terms is { PricePerGib: >= 0 and < double.MaxValue, ShrinkBytes: <= long.MaxValue } terms)
        {
            TermsReceived?.Invoke(new HostTerms(terms.PricePerGib, new ByteSize((long)terms.ShrinkBytes)));
        }
    }

    private void LogChange(string news)
    {
        if (news != _lastLogged && _logLines.TryTake())
        {
            _lastLogged = news;
            _log(news);
        }
    }
}
