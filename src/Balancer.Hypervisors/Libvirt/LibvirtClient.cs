using System.Collections.Concurrent;
using Polly;
using Polly.Timeout;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>A connection with a thread of its own, which makes one blocking call at a time.</summary>
/// <remarks>
/// A call into libvirt cannot be cancelled. One that times out stays in flight, and later calls wait for it instead
/// of queueing, so a hung QEMU ties up one worker of the daemon and no stale target lands after a newer one.
/// </remarks>
internal sealed class LibvirtClient : IDisposable
{
    /// <summary>The library opens a socket and an eventfd for each connection.</summary>
    public const int OpenFiles = 2;

    public static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(5);

    private readonly BlockingCollection<Task> _calls = [];
    private readonly string _uri;
    private readonly ResiliencePipeline _timeout;
    private LibvirtConnection? _connection;
    private Task _inFlight = Task.CompletedTask;

    public LibvirtClient(string uri, TimeSpan timeout, TimeProvider time)
    {
        _uri = uri;
        _timeout = new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(timeout).Build();
        new Thread(MakeCalls) { IsBackground = true, Name = "libvirt" }.Start();
    }

    /// <param name="silence">What to tell the operator if no answer comes in time.</param>
    public async Task<T> CallAsync<T>(Func<LibvirtConnection, T> call, string silence, CancellationToken cancellation)
    {
        try
        {
            return await _timeout.ExecuteAsync(
                async token =>
                {
                    await _inFlight.WaitAsync(token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                    token.ThrowIfCancellationRequested();

                    var task = new Task<T>(() => Make(call), TaskCreationOptions.RunContinuationsAsynchronously);
                    _inFlight = task;
                    _calls.Add(task, CancellationToken.None);
                    return await task.WaitAsync(token);
                },
                cancellation);
        }
        catch (TimeoutRejectedException exception)
        {
            throw new HypervisorException(silence, exception);
        }
    }

    /// <summary>It never blocks. The connection closes once the call in flight, if any, has ended.</summary>
    public void Dispose() => _calls.CompleteAdding();

    private T Make<T>(Func<LibvirtConnection, T> call)
    {
        try
        {
            return call(_connection ??= LibvirtConnection.Open(_uri));
        }
        catch (LibvirtException)
        {
            // A lost connection shows as any of several errors, and never comes back by itself.
            Disconnect();
            throw;
        }
    }

    private void MakeCalls()
    {
        foreach (var call in _calls.GetConsumingEnumerable())
        {
            call.RunSynchronously(TaskScheduler.Default);
        }

        Disconnect();
    }

    private void Disconnect()
    {
        _connection?.Dispose();
        _connection = null;
    }
}
