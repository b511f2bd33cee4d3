namespace Balancer.Host.Loop;

/// <summary>Where the control loop leaves each round for any number of readers, none of whom can delay it.</summary>
internal sealed class Snapshots(PoolSnapshot first, TimeProvider time)
{
    /// <summary>A loop that has finished no round for this long counts as stopped.</summary>
    public static readonly TimeSpan StallLimit = TimeSpan.FromSeconds(5);

    private volatile PoolSnapshot _latest = first;
    private TaskCompletionSource _next = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public PoolSnapshot Latest => _latest;

    public TimeSpan Age => time.GetElapsedTime(_latest.TakenAt);

    public bool IsStalled => Age > StallLimit;

    public void Publish(PoolSnapshot snapshot)
    {
        _latest = snapshot;
        Interlocked.Exchange(ref _next, new(TaskCreationOptions.RunContinuationsAsynchronously)).SetResult();
    }

    public Task NextAsync(CancellationToken cancellation) => Volatile.Read(ref _next).Task.WaitAsync(cancellation);

    /// <summary>Waits for a round that began after this call, so that it shows a change just made.</summary>
    public async Task CatchUpAsync(CancellationToken cancellation)
    {
        await NextAsync(cancellation);
        await NextAsync(cancellation);
    }
}
