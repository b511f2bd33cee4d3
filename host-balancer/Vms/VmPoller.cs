using Balancer.Core.Sizes;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Balloons;
using Polly;

namespace Balancer.Host.Vms;

/// <summary>Makes every call to one VM's hypervisor, one at a time, so that a hung call costs that VM alone.</summary>
internal sealed class VmPoller : IDisposable
{
    public static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(200);

    /// <summary>With the next, it fits in the time that a command has to wind up.</summary>
    public static readonly TimeSpan CallOffTime = TimeSpan.FromSeconds(4);

    private static readonly TimeSpan HandBackTime = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan VisitEndTime = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestRetryDelay = TimeSpan.FromSeconds(2);

    /// <summary>A guest in need waits for the first memory of a shrink, so that is looked for this often.</summary>
    private static readonly TimeSpan EagerInterval = TimeSpan.FromMilliseconds(40);

    /// <summary>A balloon that has not begun to move this long after its target is at rest.</summary>
    private static readonly TimeSpan StartsWithin = TimeSpan.FromSeconds(1);

    private readonly StaleSizeCorrection _machine;
    private readonly TimeProvider _time;
    private readonly Ticker _ticker;
    private readonly ResiliencePipeline _retry;
    private readonly UnfinishedShrink _shrink = new();
    private readonly GuestFileWatch _files;
    private readonly ReadRate _reads;
    private readonly Lock _ordersLock = new();
    private Extras _wanted;
    private Task? _visiting;
    private ByteSize? _waitingTarget;
    private Charge _charge;
    private volatile bool _isDirected;
    private long _lastCallAt;
    private long? _shrinkBegunAt;
    private volatile PollerState _state = new();

    public VmPoller(IVirtualMachine machine, TimeProvider time)
    {
        _machine = new StaleSizeCorrection(machine, time);
        _time = time;
        _files = new GuestFileWatch(OpenQemuAgent, time);
        _reads = new ReadRate(time);
        _ticker = new Ticker(Interval, time);
        _retry = new ResiliencePipelineBuilder { TimeProvider = time }
            .AddRetry(new()
            {
                ShouldHandle = new PredicateBuilder().Handle<HypervisorException>(),
                MaxRetryAttempts = int.MaxValue,
                BackoffType = DelayBackoffType.Exponential,
                Delay = Interval,
                MaxDelay = LongestRetryDelay,
                OnRetry = failure =>
                {
                    NoteProblem((HypervisorException)failure.Outcome.Exception!);
                    return ValueTask.CompletedTask;
                },
            })
            .Build();
    }

    /// <summary>Raised when a reading shows the VM smaller than the last did.</summary>
    public event Action? Released;

    public PollerState State => _state;

    public GuestVisit? Visit => _files.Last;

    /// <summary>How often the VM is read while its balloon is at rest.</summary>
    public TimeSpan IntervalAtRest { get; set; } = Interval;

    /// <summary>Once polling has ended, the target of a shrink that could not be called off.</summary>
    public ByteSize? UnfinishedTarget => _shrink.Target;

    /// <summary>Replaces any target that still waits to be sent. It never blocks.</summary>
    public void Send(ByteSize target) => Direct(Charge.Managed, target);

    /// <summary>A target that comes with the end of its management is sent before anything is handed back.</summary>
    public void Direct(Charge charge, ByteSize? target = null)
    {
        bool isNews;
        lock (_ordersLock)
        {
            isNews = target is not null || charge != _charge;
            (_waitingTarget, _charge) = (target ?? _waitingTarget, charge);
            _isDirected = true;
        }

        if (isNews)
        {
            _ticker.Wake();
        }
    }

    public void Want(Extras extras)
    {
        lock (_ordersLock)
        {
            _wanted = extras;
        }
    }

    public void NoteProblem(HypervisorException problem) =>
        _state = _state with { Problem = problem.Message, IsAbsent = problem.IsAbsent };

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var before = _state.Reading?.Size;
            await _retry.ExecuteAsync(PollAsync, cancellation);
            _visiting ??= Wanted().QemuAgent ? _files.RunAsync(cancellation) : null;
            await (_visiting is { IsFaulted: true } ? _visiting : Task.CompletedTask);
            if (_state.Reading?.Size < before)
            {
                // Beyond the first memory, close readings would only split a grant into dozens of crumbs.
                _shrinkBegunAt = null;
                Released?.Invoke();
            }

            _ticker.ChangeInterval(NextInterval(hasMoved: _state.Reading?.Size != before));
            do
            {
                await _ticker.WaitAsync(cancellation);
            }
            while (MayRest());
        }
    }

    /// <summary>For when polling has ended. What cannot be put back now stays in the state for the next run.</summary>
    public async Task LetGoAsync()
    {
        await TryAsync(CallOffAsync, CallOffTime);
        await TryAsync(_machine.HandBackAsync, HandBackTime);
        await TryAsync(token => _visiting?.WaitAsync(token) ?? Task.CompletedTask, VisitEndTime);
    }

    public void Dispose()
    {
        _ticker.Dispose();
        _machine.Dispose();
    }

    private async Task TryAsync(Func<CancellationToken, Task> call, TimeSpan within)
    {
        var limit = new ResiliencePipelineBuilder { TimeProvider = _time }.AddTimeout(within).Build();
        await limit.ExecuteAsync(async token => await call(token)).AsTask()
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async ValueTask PollAsync(CancellationToken cancellation)
    {
        // A target that waited through a failure is dropped, for the VM may have restarted or paused since.
        // The controller gives it again if it still stands.
        var (waiting, charge) = TakeOrders();
        if (waiting is { } target && _state is { Problem: null, Reading.Obstacle: null })
        {
            await ResizeAsync(target, cancellation);
        }

        await (charge is Charge.Managed ? RescueAsync(cancellation) : Task.CompletedTask);
        await (charge is Charge.Unmanaged or Charge.LeftAlone ? CallOffAsync(cancellation) : Task.CompletedTask);
        await (charge is Charge.LeftAlone ? _machine.HandBackAsync(cancellation) : Task.CompletedTask);
        await ReadAsync(cancellation);
    }

    /// <summary>The controller sends nothing to a VM with an obstacle, which would stay shrunk for good.</summary>
    private async Task RescueAsync(CancellationToken cancellation)
    {
        if (_isDirected && _state is { Problem: null, Reading: { IsStranded: true, FullSize: var full } }
            && _state.AcknowledgedTarget != full)
        {
            await ResizeAsync(full, cancellation);
        }
    }

    /// <summary>No obstacle stops it: a paused guest would go on to the old target when it resumes.</summary>
    private async Task CallOffAsync(CancellationToken cancellation)
    {
        ForgetIfContested();
        await (_shrink.Target is null ? Task.CompletedTask : ReadAsync(cancellation));
        if (_shrink.CallOff() is { } target)
        {
            await ResizeAsync(target, cancellation);
            _shrink.Forget();
        }
    }

    private async Task ResizeAsync(ByteSize target, CancellationToken cancellation)
    {
        if (_shrink.Target is null && target < _state.Reading?.Size)
        {
            _shrinkBegunAt = _time.GetTimestamp();
        }

        _shrink.NoteSending(target);
        await _machine.ResizeAsync(target, cancellation);
        _shrink.NoteAnswer();
        _state = _state with { AcknowledgedTarget = target, AcknowledgedAt = _time.GetTimestamp() };
    }

    private async Task ReadAsync(CancellationToken cancellation)
    {
        var askedAt = _lastCallAt = _time.GetTimestamp();
        _machine.Want(Wanted());
        var reading = await _machine.ReadAsync(cancellation);
        _reads.Note(reading.Disk);
        _shrink.Observe(reading);
        ForgetIfContested();
        var startedAt = reading.ProcessId == _state.Reading?.ProcessId ? _state.StartedAt : StartOf(reading.ProcessId);
        _state = _state with
        {
            Reading = reading,
            AskedAt = reading.SurveyedAt ?? askedAt,
            StartedAt = startedAt,
            ReadPerSecond = _reads.PerSecond,
            Problem = null,
            IsAbsent = false,
        };
    }

    private Extras Wanted()
    {
        lock (_ordersLock)
        {
            return _wanted;
        }
    }

    /// <summary>A backup or a migration may need the agent, and a paused guest cannot answer.</summary>
    private IGuestFileReader? OpenQemuAgent() =>
        Wanted().QemuAgent && _state is { Problem: null, Reading.Obstacle: null } ? _machine.OpenQemuAgent() : null;

    private void ForgetIfContested()
    {
        lock (_ordersLock)
        {
            if (_charge == Charge.Contested)
            {
                _shrink.Forget();
            }
        }
    }

    private TimeSpan NextInterval(bool hasMoved)
    {
        if (_shrink.Target is not null && _shrinkBegunAt is { } begun && _time.GetElapsedTime(begun) < StartsWithin)
        {
            return EagerInterval;
        }

        return hasMoved || _time.GetElapsedTime(_state.AcknowledgedAt) <= StartsWithin ? Interval : IntervalAtRest;
    }

    private long? StartOf(int? process) => process is { } id && QemuProcess.AgeOf(id) is { } age
        ? _time.GetTimestamp() - (long)(age.TotalSeconds * _time.TimestampFrequency)
        : null;

    private bool MayRest()
    {
        lock (_ordersLock)
        {
            return _waitingTarget is null && _time.GetElapsedTime(_lastCallAt) < _machine.RestBetweenReadings;
        }
    }

    private (ByteSize? Target, Charge Charge) TakeOrders()
    {
        lock (_ordersLock)
        {
            var target = _waitingTarget;
            _waitingTarget = null;
            return (target, _charge);
        }
    }
}
