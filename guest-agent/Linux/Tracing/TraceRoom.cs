using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Polly;

namespace Balancer.Agent.Linux.Tracing;

/// <summary>
/// The kernel will not reclaim for a trace buffer: it refuses one unless the memory is available already. In a guest
/// that thrashes it never is, so the agent takes some by ordinary means and lets go of it just before asking.
/// </summary>
internal static class TraceRoom
{
    private const int Retries = 4;

    /// <summary>
    /// A new instance starts with 1.4 MiB a processor, and the thrashing load takes its part meanwhile.
    /// </summary>
    private static readonly ByteSize Room = ByteSize.FromMiB(8 + (2 * Environment.ProcessorCount));

    public static TraceSession Open(string root, MemoryLevels levels, int samples)
    {
        // With no swap to make the room in, asking for it could kill a process.
        var canMakeRoom = levels.SwapFree > Room * 2;
        return new ResiliencePipelineBuilder()
            .AddRetry(new()
            {
                ShouldHandle = attempt => ValueTask.FromResult(canMakeRoom && IsOutOfMemory(attempt.Outcome.Exception)),
                MaxRetryAttempts = Retries,
                Delay = TimeSpan.Zero,
                OnRetry = _ =>
                {
                    MakeRoom();
                    return ValueTask.CompletedTask;
                },
            })
            .Build()
            .Execute(() => new TraceSession(root, samples));
    }

    /// <summary>The framework keeps the error number of a failed file operation in the result code.</summary>
    private static bool IsOutOfMemory(Exception? error) => error?.InnerException?.HResult == Libc.OutOfMemory;

    private static void MakeRoom()
    {
        using var room = Libc.Own(Libc.MemoryFile("vmbal-room", flags: 0), "make room for a trace buffer");

        // If this fails, so does the next attempt, whose error is the one to report.
        _ = Libc.Allocate(room, offset: 0, Room.Bytes);
    }
}
