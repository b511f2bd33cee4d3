using System.Net.Sockets;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.QemuAgent;
using Polly;
using Polly.Timeout;

namespace Balancer.Hypervisors.Qmp;

/// <summary>A plain QEMU guest, reached through a QMP socket that nothing else holds.</summary>
internal sealed class QmpVirtualMachine(string socketPath, TimeProvider time) : IVirtualMachine
{
    public static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(5);

    private readonly ResiliencePipeline _timeout =
        new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(CallTimeout).Build();

    private volatile QmpSession? _session;
    private Extras _wanted;
    private bool _lacksDiskCounters;

    public void Want(Extras extras) => _wanted = extras;

    public IGuestFileReader? OpenQemuAgent() =>
        _session?.QemuAgentSocket is { } socket ? new SocketFileReader(socket, time) : null;

    public Task<VmReading> ReadAsync(CancellationToken cancellation) =>
        CallAsync((session, token) => session.ReadAsync(token), cancellation);

    public Task ResizeAsync(ByteSize target, CancellationToken cancellation) => CallAsync(
        async (session, token) =>
        {
            await session.ResizeAsync(target, token);
            return target;
        },
        cancellation);

    public void Dispose() => Disconnect();

    private async Task<T> CallAsync<T>(
        Func<QmpSession, CancellationToken, Task<T>> call, CancellationToken cancellation)
    {
        try
        {
            return await _timeout.ExecuteAsync(
                async token =>
                {
                    _session ??= new QmpSession(await QmpConnection.OpenAsync(socketPath, token), time);
                    _session.Wanted = _wanted with { Disks = _wanted.Disks && !_lacksDiskCounters };
                    return await call(_session, token);
                },
                cancellation);
        }
        catch (Exception exception)
        {
            // A VM is better balanced without its disks' counters than not at all.
            _lacksDiskCounters |= _session is { IsAskingForDisks: true }
                && exception is InvalidDataException or QmpErrorException;

            // A half-read reply may be left in the stream, and the next QEMU on this socket may be another VM.
            Disconnect();
            if (Explain(exception) is { } problem)
            {
                throw new HypervisorException(problem, exception)
                {
                    IsAbsent = (exception as SocketException)?.SocketErrorCode
                        is SocketError.AddressNotAvailable or SocketError.ConnectionRefused,
                };
            }

            throw;
        }
    }

    private string? Explain(Exception exception) => exception switch
    {
        SocketException { SocketErrorCode: SocketError.AddressNotAvailable } =>
            $"The QMP socket {socketPath} does not exist. Is the VM running?",
        SocketException { SocketErrorCode: SocketError.ConnectionRefused } =>
            $"Nothing listens on the QMP socket {socketPath}. Is the VM running?",
        SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            $"Permission to use the QMP socket {socketPath} is denied.",
        TimeoutRejectedException or SocketException { SocketErrorCode: SocketError.WouldBlock } =>
            $"QEMU does not answer on {socketPath}. It is stopped or hung, or another client holds the socket.",
        SocketException => $"The QMP socket {socketPath} cannot be reached: {exception.Message}.",
        IOException => $"QEMU closed the QMP socket {socketPath}.",
        InvalidDataException => $"The reply on {socketPath} is not credible: {exception.Message}.",

        // These are how JsonElement says that a reply has the wrong shape.
        JsonException or KeyNotFoundException or InvalidOperationException or FormatException or OverflowException =>
            $"What answers on {socketPath} does not speak QMP.",
        _ => null,
    };

    private void Disconnect()
    {
        _session?.Dispose();
        _session = null;
    }
}
