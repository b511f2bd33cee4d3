using System.Runtime.CompilerServices;

// These tests spend most of their time waiting for a service's clock, so two cores can carry four.
[assembly: Xunit.v3.Parallelization(MaxThreads = 4)]

namespace Balancer.Host.Tests.Support;

internal static class Wait
{
    /// <summary>Only there so that a broken test ends.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(20);

    public static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public static Task UntilAsync(
        Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "") =>
        ForAsync(() => Task.FromResult(condition()), met => met, what);

    public static async Task<T> ForAsync<T>(
        Func<Task<T>> read, Func<T, bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        var start = TimeProvider.System.GetTimestamp();
        while (true)
        {
            var value = await read();
            if (condition(value))
            {
                return value;
            }

            Assert.True(TimeProvider.System.GetElapsedTime(start) < Patience, $"Never true: {what}. Last: {value}");
            await Task.Delay(Pause, Cancellation);
        }
    }
}
