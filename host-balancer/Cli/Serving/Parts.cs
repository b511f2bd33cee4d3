namespace Balancer.Host.Cli.Serving;

internal static class Parts
{
    /// <summary>When one ends or fails, the rest are stopped, and its outcome is that of the whole.</summary>
    public static async Task RunTogetherAsync(Func<CancellationToken, Task>[] parts, CancellationToken cancellation)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var running = parts.Select(part => Task.Run(() => part(stop.Token), CancellationToken.None)).ToList();
        var first = await Task.WhenAny(running);
        await stop.CancelAsync();
        await Task.WhenAll(running).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await first;
    }
}
