using Balancer.Host.Api.Replies;
using Grpc.Core;

namespace Balancer.Host.Api.Calls;

/// <summary>Streams of changes. Each reads the latest state when its client is ready, so nothing queues.</summary>
internal sealed class Watches(TimeProvider time)
{
    public const int MaxOpen = 128;

    private int _open;

    public async Task SendChangesAsync<T>(
        IServerStreamWriter<T> stream, Func<T> read, Func<T, bool> isLast, TimeSpan interval, ServerCallContext call)
        where T : class, IEquatable<T>
    {
        try
        {
            if (Interlocked.Increment(ref _open) > MaxOpen)
            {
                throw Refusal.Of(StatusCode.ResourceExhausted, "TOO_MANY_WATCHES", $"{MaxOpen} watches are open.");
            }

            for (T? sent = null; ; await Task.Delay(interval, time, call.CancellationToken))
            {
                var latest = read();
                await (latest.Equals(sent) ? Task.CompletedTask : stream.WriteAsync(latest, call.CancellationToken));
                sent = latest;
                if (isLast(latest))
                {
                    return;
                }
            }
        }
        catch (Exception) when (call.CancellationToken.IsCancellationRequested)
        {
            // Hanging up is how a client ends a watch.
        }
        finally
        {
            Interlocked.Decrement(ref _open);
        }
    }
}
