using Balancer.Core.Sizes;
using Balancer.Host.State;
using Balancer.Planning.Reservations;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Loop;

/// <summary>Stores what the loop decides about reservations. A grant shows only once it can survive a crash.</summary>
internal sealed partial class ReservationKeeper(
    StateStore state, Snapshots snapshots, TimeProvider time, ILogger logger)
{
    private volatile string? _problem;

    public StoredReservation WithProgress(StoredReservation stored)
    {
        if (!stored.Verdict.IsActive || !snapshots.Latest.Round.Reservations.TryGetValue(stored.Id, out var verdict))
        {
            return stored;
        }

        var awaitsDisk = (stored.Verdict.Stage, verdict.Stage) is (ReservationStage.Pending, ReservationStage.Granted);
        var saving = verdict with { Stage = ReservationStage.Pending, Reason = _problem ?? "It is being saved." };
        return stored with { Verdict = awaitsDisk ? saving : verdict };
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            await snapshots.NextAsync(cancellation);
            try
            {
                await (Changed().Count > 0 ? state.UseAsync(SaveChanged, cancellation) : Task.CompletedTask);
                _problem = null;
            }
            catch (StateException exception)
            {
                _problem = exception.Message;
                await Task.Delay(StateStore.SaveInterval, time, cancellation);
            }
        }
    }

    private List<StoredReservation> Changed()
    {
        var verdicts = snapshots.Latest.Round.Reservations;
        return
        [
            .. from stored in state.Reservations.Current
               let verdict = verdicts.GetValueOrDefault(stored.Id, stored.Verdict)
               where stored.Verdict.IsActive && verdict.Stage != stored.Verdict.Stage
               select stored.After(verdict, time.GetUtcNow()),
        ];
    }

    /// <summary>It looks again in its turn, since a client may have released one meanwhile.</summary>
    private void SaveChanged()
    {
        if (Changed() is { Count: > 0 } changed)
        {
            state.Reservations.Save(changed);
            changed.ForEach(one => LogVerdict(one.Id, one.Size, one.Verdict.Stage, one.Verdict.Reason));
        }
    }

    [LoggerMessage(LogLevel.Information, "Reservation {Reservation} of {Size}: {Stage}. {Reason}")]
    private partial void LogVerdict(string reservation, ByteSize size, ReservationStage stage, string reason);
}
