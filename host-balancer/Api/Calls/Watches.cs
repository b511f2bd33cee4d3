using System.Collections.Concurrent;
using Balancer.Host.Api.Access;
using Balancer.Host.Api.Replies;
using Grpc.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Balancer.Host.Api.Calls;

/// <summary>Streams of changes. Each reads the latest state when its client is ready, so nothing queues.</summary>
internal sealed class Watches(TimeProvider time)
{
    /// <summary>Of each kind, and for readers apart from the others, so that none can use up another's.</summary>
    public const int MaxOpen = 128;

    private readonly ConcurrentDictionary<(string Method, bool IsReader), int> _open = [];

    /// <summary>Waits that a stop of the service ends with a status, not by cutting the call off.</summary>
    public static async Task UntilStoppedAsync(ServerCallContext call, Func<CancellationToken, Task> wait)
    {
        var stop = call.GetHttpContext().RequestServices.GetRequiredService<IHostApplicationLifetime>();
        using var either = CancellationTokenSource.CreateLinkedTokenSource(
            call.CancellationToken, stop.ApplicationStopping);
        try
        {
            await wait(either.Token);
        }
        catch (OperationCanceledException) when (stop.ApplicationStopping.IsCancellationRequested)
        {
            throw Refusal.Of(StatusCode.Unavailable, "STOPPING", "The service is stopping.");
        }
    }

    public async Task SendChangesAsync<T>(
        IServerStreamWriter<T> stream, Func<T> read, Func<T, bool> isLast, TimeSpan interval, ServerCallContext call)
        where T : class, IEquatable<T>
    {
        var kind = (call.Method, Gatekeeper.IsReader(call.GetHttpContext()));
        try
        {
            if (_open.AddOrUpdate(kind, 1, (_, count) => count + 1) > MaxOpen)
            {
                throw Refusal.Of(StatusCode.ResourceExhausted, "TOO_MANY_WATCHES", $"{MaxOpen} watches are open.");
            }

            await UntilStoppedAsync(call, FollowAsync);
        }
        catch (Exception) when (call.CancellationToken.IsCancellationRequested)
        {
            // Hanging up is how a client ends a watch.
        }
        finally
        {
            _open.AddOrUpdate(kind, 0, (_, count) => count - 1);
        }

        async Task FollowAsync(CancellationToken cancellation)
        {
            for (T? sent = null; ; await Task.Delay(interval, time, cancellation))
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
    }
}
