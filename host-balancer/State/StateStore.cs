using Microsoft.Extensions.Logging;
using Polly;
using Polly.Timeout;

namespace Balancer.Host.State;

/// <summary>All that outlives the service. The loop uses it in memory, and a thread of its own saves it.</summary>
internal sealed partial class StateStore : IDisposable
{
    public static readonly TimeSpan SaveInterval = TimeSpan.FromSeconds(2);

    /// <summary>Within a client's deadline of 10 s.</summary>
    private static readonly ResiliencePipeline DiskPatience =
        new ResiliencePipelineBuilder().AddTimeout(TimeSpan.FromSeconds(6)).Build();

    private readonly StateFile _file;
    private readonly SemaphoreSlim _turn = new(1);
    private volatile string? _problem;
    private volatile bool _isInDoubt = true;

    /// <summary>Takes over the file.</summary>
    public StateStore(StateFile file)
    {
        _file = file;
        try
        {
            FullSizes = new FullSizes(file);
            Settings = new SettingsStore(file);
            Reservations = new ReservationStore(file);
            Decisions = new DecisionLog(file);
            Bars = new LendingBars(file);
            Beliefs = new BeliefStore(file);
            Needs = new NeedLog(file);
            Owners = new OwnerStore(file, UseAsync);
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public FullSizes FullSizes { get; }

    public SettingsStore Settings { get; }

    public ReservationStore Reservations { get; }

    public DecisionLog Decisions { get; }

    public LendingBars Bars { get; }

    public BeliefStore Beliefs { get; }

    public NeedLog Needs { get; }

    public OwnerStore Owners { get; }

    /// <summary>Why the last save failed, or null if it did not.</summary>
    public string? Problem => _problem;

    /// <summary>A failure ends nothing: guests need their memory more than the operator needs the history.</summary>
    public void Save()
    {
        try
        {
            Settings.SavePause();
            Settings.SaveOwners();
            FullSizes.Save();
            Decisions.Save();
            Bars.Save();
            Beliefs.Save();
            Needs.Save();

            // With nothing to write, no failure would show, nor the end of one.
            if (_isInDoubt || _problem is not null)
            {
                _isInDoubt = false;
                _file.TryOutWriting();
            }

            _problem = null;
        }
        catch (StateException exception)
        {
            _problem = exception.Message;
        }
    }

    /// <summary>Saves now. Gives null, or why that cannot be done, such as a disk that hangs.</summary>
    public async Task<string?> SaveNowAsync(CancellationToken cancellation)
    {
        _isInDoubt = true;
        try
        {
            await DiskPatience.ExecuteAsync(
                async token => await UseAsync(Save, token).WaitAsync(token), cancellation);
            return Problem;
        }
        catch (TimeoutRejectedException)
        {
            return Problem ?? "The disk of the state does not answer.";
        }
    }

    /// <summary>Runs work that waits for the disk, one piece at a time. Once begun, it is not cancelled.</summary>
    public async Task<T> UseAsync<T>(Func<T> work, CancellationToken cancellation)
    {
        await _turn.WaitAsync(cancellation);
        try
        {
            // A disk that hangs must not hold one of the few threads on which the loop runs.
            return await Task.Factory.StartNew(
                work, cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        }
        catch (StateException)
        {
            _isInDoubt = true;
            throw;
        }
        finally
        {
            _turn.Release();
        }
    }

    public Task UseAsync(Action work, CancellationToken cancellation) => UseAsync(
        () =>
        {
            work();
            return true;
        },
        cancellation);

    public async Task KeepSavingAsync(TimeProvider time, ILogger logger, CancellationToken cancellation)
    {
        using var ticker = new Ticker(SaveInterval, time);
        var hadProblem = false;
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            await UseAsync(Save, cancellation);
            if (hadProblem && Problem is null)
            {
                var dropped = Decisions.TakeDropped();
                LogRecovery(logger, dropped);
            }

            hadProblem = Problem is not null;
        }
    }

    public void Dispose() => _file.Dispose();

    [LoggerMessage(LogLevel.Information, "The state is being saved again. Decisions lost meanwhile: {Dropped}.")]
    private static partial void LogRecovery(ILogger logger, long dropped);
}
