using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Kernel;
using Balancer.Protocol.Channels;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Channels;

/// <summary>
/// A stream that owns a non-blocking descriptor. A FileStream will not do: its reads cannot be cancelled.
/// </summary>
internal sealed class DescriptorStream(SafeFileHandle descriptor) : DuplexStream
{
    private readonly DescriptorPoller _poller = new(descriptor);

    /// <summary>Waits until a write would not block, which on a socket is when connecting has ended.</summary>
    public Task<bool> WritableAsync(CancellationToken cancellation) => _poller.WritableAsync(cancellation);

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken)
    {
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            var count = Libc.Read(descriptor, buffer.Span, buffer.Length);
            if (count >= 0)
            {
                return (int)count;
            }

            ThrowUnlessBusy("read from the host");
            if (!await _poller.ReadableAsync(cancellationToken))
            {
                return 0;
            }
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken)
    {
        while (!buffer.IsEmpty)
        {
            var count = Libc.Write(descriptor, buffer.Span, buffer.Length);
            if (count >= 0)
            {
                buffer = buffer[(int)count..];
                continue;
            }

            ThrowUnlessBusy("write to the host");
            if (!await _poller.WritableAsync(cancellationToken))
            {
                throw new IOException("the host hung up");
            }
        }
    }

    protected override void Dispose(bool disposing)
    {
        _poller.Dispose();
        descriptor.Dispose();
        base.Dispose(disposing);
    }

    private static void ThrowUnlessBusy(string action)
    {
        if (Marshal.GetLastPInvokeError() is not (Libc.WouldBlock or Libc.Interrupted))
        {
            throw Libc.LastError(action);
        }
    }
}
