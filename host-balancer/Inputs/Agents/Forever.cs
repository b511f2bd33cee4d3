using Polly;
using Polly.Retry;

namespace Balancer.Host.Inputs.Agents;

internal static class Forever
{
    /// <summary>Runs the attempt again after each pause, whether it returned or failed, until cancelled.</summary>
    public static async Task RepeatAsync(
        Func<CancellationToken, ValueTask> attempt, TimeSpan pause, TimeProvider time, CancellationToken cancellation)
    {
        var forever = new ResiliencePipelineBuilder { TimeProvider = time }
            .AddRetry(new RetryStrategyOptions
            {
                MaxRetryAttempts = int.MaxValue,
                Delay = pause,
                ShouldHandle = _ => ValueTask.FromResult(!cancellation.IsCancellationRequested),
            })
            .Build();
        await forever.ExecuteAsync(attempt, cancellation);
    }
}
