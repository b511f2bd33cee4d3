using Balancer.Core.Observations;
using Balancer.Hypervisors;
using Balancer.Hypervisors.QemuAgent;
using Polly;

namespace Balancer.Host.Vms;

/// <summary>What the last visit to a guest's qemu-guest-agent brought: files, or the reason for none.</summary>
/// <param name="AskedAt">A <see cref="TimeProvider"/> timestamp.</param>
internal sealed record GuestVisit(GuestFiles? Files, long AskedAt, string? Problem = null);

/// <summary>Visits one VM's qemu-guest-agent, apart from its poller, which a silent agent must not delay.</summary>
/// <param name="open">Gives null while no visit is wanted or possible.</param>
internal sealed class GuestFileWatch(Func<IGuestFileReader?> open, TimeProvider time)
{
    /// <summary>Each file that the agent opens is a line in the guest's log.</summary>
    public static readonly TimeSpan Interval = TimeSpan.FromSeconds(10);

    /// <summary>An agent that is blocked, or is not Linux's, ends up being asked only this often.</summary>
    private static readonly TimeSpan LongestRetryDelay = TimeSpan.FromMinutes(10);

    private static readonly TimeSpan IdleInterval = TimeSpan.FromSeconds(2);

    private readonly GuestProc _proc = new();
    private volatile GuestVisit? _last;

    public GuestVisit? Last => _last;

    public async Task RunAsync(CancellationToken cancellation)
    {
        var retry = new ResiliencePipelineBuilder { TimeProvider = time }
            .AddRetry(new()
            {
                ShouldHandle = new PredicateBuilder().Handle<HypervisorException>(),
                MaxRetryAttempts = int.MaxValue,
                BackoffType = DelayBackoffType.Exponential,
                Delay = 2 * Interval,
                MaxDelay = LongestRetryDelay,
                OnRetry = failure =>
                {
                    _last = new GuestVisit(Files: null, time.GetTimestamp(), failure.Outcome.Exception!.Message);
                    return ValueTask.CompletedTask;
                },
            })
            .Build();
        while (true)
        {
            await Task.Delay(await retry.ExecuteAsync(VisitAsync, cancellation), time, cancellation);
        }
    }

    /// <returns>How long to wait for the next.</returns>
    private async ValueTask<TimeSpan> VisitAsync(CancellationToken cancellation)
    {
        using var guest = open();
        if (guest is null)
        {
            _last = null;
            return IdleInterval;
        }

        var askedAt = time.GetTimestamp();
        _last = new GuestVisit(await _proc.ReadAsync(guest, cancellation), askedAt);
        return guest.RestAfterwards > Interval ? guest.RestAfterwards : Interval;
    }
}
