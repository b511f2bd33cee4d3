using Balancer.Adapter.Servers;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using Polly;
using Polly.Retry;
using Polly.Timeout;

namespace Balancer.Adapter.Steering;

/// <summary>Keeps one server within the guest's room, and tells the host what it holds and misses.</summary>
internal sealed class ServerAdapter
{
    /// <summary>While nothing presses, the server is read at one look in this many.</summary>
    private const int LooksPerReading = 4;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly Guid _holder = Guid.NewGuid();
    private readonly SteadyRoom _room = new();
    private readonly IServer _server;
    private readonly Knobs _knobs;
    private readonly Bounds _bounds;
    private readonly IMemorySeverity _severity;
    private readonly TimeProvider _time;
    private readonly Action<string> _log;
    private readonly ResiliencePipeline _inTime;
    private (string Run, Helm Helm)? _steering;
    private string _state = "";
    private bool _hasFailed;

    public ServerAdapter(
        IServer server, Journal journal, Bounds bounds, IMemorySeverity severity, TimeProvider time, Action<string> log)
    {
        (_server, _bounds, _severity, _time, _log) = (server, bounds, severity, time, log);
        _knobs = new Knobs(server, journal);
        _inTime = new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(Patience).Build();
    }

    /// <summary>It returns only at the stop, whatever the server does.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        var untilAnswered = new ResiliencePipelineBuilder { TimeProvider = _time }
            .AddRetry(new RetryStrategyOptions
            {
                ShouldHandle = attempt => ValueTask.FromResult(IsExpected(attempt.Outcome.Exception)),
                BackoffType = DelayBackoffType.Exponential,
                Delay = MemorySeverity.Period,
                MaxDelay = TimeSpan.FromSeconds(10),
                MaxRetryAttempts = int.MaxValue,
                OnRetry = attempt =>
                {
                    _room.Forget();
                    _hasFailed = true;
                    Tell(Explain(attempt.Outcome.Exception!), demand: default);
                    return default;
                },
            })
            .AddPipeline(_inTime)
            .Build();
        try
        {
            for (var look = 0L; ; look++)
            {
                _room.Add(_severity.Current);
                if (look % LooksPerReading == 0 || _steering?.Helm.IsShrinking == true || _room.Current?.RoomBytes < 0)
                {
                    await untilAnswered.ExecuteAsync(StepAsync, stop);
                }

                await Task.Delay(MemorySeverity.Period, _time, stop);
            }
        }
        catch (Exception error) when (stop.IsCancellationRequested
            && (error is OperationCanceledException || IsExpected(error)))
        {
            _severity.Ask(_holder, 0, 0, 0);
        }
    }

    /// <summary>Puts back each setting that is still ours.</summary>
    public async Task RestoreAsync()
    {
        if (!_knobs.HasChanges)
        {
            return;
        }

        try
        {
            await _inTime.ExecuteAsync(async token =>
            {
                var reading = await _server.ReadAsync(token);
                for (; reading.IsResizing; reading = await _server.ReadAsync(token))
                {
                    await Task.Delay(MemorySeverity.Period, _time, token);
                }

                _knobs.Observe(reading);
                await _knobs.ApplyAsync([], token);
            });
            _log("The server has its owner's settings.");
        }
        catch (Exception error) when (IsExpected(error))
        {
            throw new ServerException($"{Explain(error)} Its settings stay in the journal, for --restore.", error);
        }
    }

    private static bool IsExpected(Exception? error) =>
        error is ServerException or TimeoutRejectedException or IOException or UnauthorizedAccessException;

    private static string Explain(Exception error) => error switch
    {
        ServerException => error.Message,
        TimeoutRejectedException => $"The server has not answered within {Patience.TotalSeconds} s.",
        _ => $"The journal cannot be written: {error.Message}",
    };

    private async ValueTask StepAsync(CancellationToken cancellation)
    {
        var reading = await _server.ReadAsync(cancellation);
        if (reading.IsResizing)
        {
            _room.Forget();
            return;
        }

        _knobs.Observe(reading);
        if (RefusalOf(reading) is { } refusal)
        {
            _steering = null;
            Tell($"The server is left alone. {refusal}", demand: default);
            await _knobs.ApplyAsync([], cancellation);
            return;
        }

        var helm = _steering is var (run, kept) && run == reading.Run
            ? kept
            : new Helm(_server, _knobs, () => new ByteSize(KernelMemory.Read(root: "").Free), _log);
        _steering = (reading.Run, helm);
        var (leeway, severity, wasShrinking) = (LeewayOf(reading), _room.Current, helm.IsShrinking);
        var demand = await helm.StepAsync(_time.GetElapsedTime(0), reading, leeway, severity, cancellation);
        if (wasShrinking)
        {
            _room.Forget();
        }

        // A server may let itself be read and refuse every change, and then it has nothing to offer.
        _hasFailed &= severity is null;
        if (_hasFailed)
        {
            return;
        }

        var unheard = _severity.Current.FromAgent ? "" : " The host is not told: that needs vmbal-agent --severity.";
        Tell($"The server may have from {leeway.Least} to {leeway.Most}.{unheard}", demand);
    }

    private string? RefusalOf(ServerReading reading) => reading switch
    {
        { Refusal: { } refusal } => refusal,
        _ when _knobs.Theirs is var (name, value) =>
            $"Someone else has set {name} to {value}. Restart the adapter to go on from there.",
        _ when (_bounds.Max ?? ConfiguredLimit(reading)) is null => "It has no limit of its own, so give --max.",
        _ => null,
    };

    private ByteSize? ConfiguredLimit(ServerReading reading) => reading.LimitName is not { } name ? reading.Most
        : _knobs.OwnersValue(name) is > 0 and var bytes ? new ByteSize(bytes)
        : null;

    private Leeway LeewayOf(ServerReading reading)
    {
        var all = new Leeway(ByteSize.Zero, reading.Most ?? SizeArithmetic.LargestPlausible, reading.Grain);
        var allowed = _bounds.Max is { } max ? all.UpTo(max) : all with { Most = ConfiguredLimit(reading) ?? all.Most };
        return allowed.NoLowerThan(_bounds.Min.AtLeast(reading.Least));
    }

    private void Tell(string state, Demand demand)
    {
        _severity.Ask(_holder, demand.Held.Bytes, demand.Wanted.Bytes, demand.SecondsSaved);
        if (state != _state)
        {
            _state = state;
            _log(state);
        }
    }
}
