using Microsoft.Win32.SafeHandles;
using static Balancer.Agent.Linux.Kernel.Libc;

namespace Balancer.Agent.Linux.Channels;

/// <summary>One thread that sleeps in poll, for a descriptor's one reader and one writer.</summary>
internal sealed class DescriptorPoller : IDisposable
{
    private const int StackBytes = 256 * 1024;
    private const int NoDescriptor = -1;
    private const int NoTimeout = -1;

    private readonly Lock _lock = new();
    private readonly SafeFileHandle _descriptor;
    private readonly SafeFileHandle _wakeUp = Own(EventDescriptor(0, NonBlocking | CloseOnExec), "make an eventfd");
    private readonly Thread _thread;
    private TaskCompletionSource<bool>? _reader;
    private TaskCompletionSource<bool>? _writer;
    private bool _disposed;

    public DescriptorPoller(SafeFileHandle descriptor)
    {
        _descriptor = descriptor;
        _thread = new Thread(Run, StackBytes) { IsBackground = true, Name = "vmbal-link" };
        _thread.Start();
    }

    /// <summary>Waits until the descriptor is readable (true), or has hung up or failed (false).</summary>
    public Task<bool> ReadableAsync(CancellationToken cancellation) => Enlist(ref _reader).WaitAsync(cancellation);

    /// <summary>Waits until the descriptor is writable (true), or has hung up or failed (false).</summary>
    public Task<bool> WritableAsync(CancellationToken cancellation) => Enlist(ref _writer).WaitAsync(cancellation);

    /// <summary>Returns once the thread has left poll, so that closing the descriptor really frees the port.</summary>
    public void Dispose()
    {
        lock (_lock)
        {
            if (_disposed)
            {
                return;
            }

            _disposed = true;
            _reader?.SetResult(false);
            _writer?.SetResult(false);
            (_reader, _writer) = (null, null);
            Wake();
        }

        _thread.Join();
        _wakeUp.Dispose();
    }

    private static void Release(ref TaskCompletionSource<bool>? waiter, PollRequest request)
    {
        if (request.ReturnedEvents != 0)
        {
            waiter?.SetResult((request.ReturnedEvents & request.Events) != 0);
            waiter = null;
        }
    }

    private Task<bool> Enlist(ref TaskCompletionSource<bool>? waiter)
    {
        lock (_lock)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            waiter ??= new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
            Wake();
            return waiter.Task;
        }
    }

    private void Wake() => Write(_wakeUp, BitConverter.GetBytes(1L), sizeof(long));

    private void Run()
    {
        var descriptor = (int)_descriptor.DangerousGetHandle();
        Span<byte> wakeUps = stackalloc byte[sizeof(long)];
        Span<PollRequest> requests = stackalloc PollRequest[3];
        while (true)
        {
            lock (_lock)
            {
                if (_disposed)
                {
                    return;
                }

                // A hang-up is reported whether asked for or not, so the descriptor is left out unless one waits.
                requests[0] = new PollRequest(_reader is null ? NoDescriptor : descriptor, PollIn);
                requests[1] = new PollRequest(_writer is null ? NoDescriptor : descriptor, PollOut);
                requests[2] = new PollRequest((int)_wakeUp.DangerousGetHandle(), PollIn);
            }

            Poll(requests, requests.Length, NoTimeout);
            Read(_wakeUp, wakeUps, wakeUps.Length);
            lock (_lock)
            {
                Release(ref _reader, requests[0]);
                Release(ref _writer, requests[1]);
            }
        }
    }
}
