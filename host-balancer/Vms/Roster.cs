using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>The VMs of the pool as of now. It runs each one's poller for as long as the VM is listed.</summary>
/// <remarks>One caller changes it, and any may read it.</remarks>
internal sealed class Roster : IAsyncDisposable
{
    /// <summary>On a larger host VMs at rest are read less often, so that reading costs about the same.</summary>
    private const double MostVmsAtFullPace = 64;

    /// <summary>Well within the 5 s after which a reading is stale.</summary>
    private const double SlowestPace = 12;

    private readonly Dictionary<VmPoller, CancellationTokenSource> _stops = [];
    private readonly List<Task> _polling = [];
    private readonly Lock _pollingLock = new();
    private readonly CancellationTokenSource _end = new();
    private readonly TaskCompletionSource _failure = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private SemaphoreSlim _connections = new(int.MaxValue);
    private volatile IReadOnlyList<ListedVm> _vms = [];
    private volatile bool _isFilled;
    private volatile Listing _listing = Listing.Complete;

    /// <summary>Raised when some VM is seen to have given memory up.</summary>
    public event Action? Released;

    /// <summary>False until the VMs have been listed once, so that an empty roster says nothing.</summary>
    public bool IsFilled => _isFilled;

    /// <summary>Their names are unique.</summary>
    public IReadOnlyList<ListedVm> Vms => _vms;

    public Listing Listing
    {
        get => _listing;
        set => _listing = value;
    }

    public OpenFiles Files { get; private set; } = OpenFiles.Unlimited;

    /// <summary>For before it is filled.</summary>
    public void LimitTo(OpenFiles files) => (Files, _connections) = (files, new SemaphoreSlim(files.MostVms));

    /// <summary>Ends only by throwing: the fault of a poller, if one has any that it cannot retry.</summary>
    /// <remarks>It lets go of the VMs as soon as it is cancelled, so that no slower part delays that.</remarks>
    public async Task WatchAsync(CancellationToken cancellation)
    {
        try
        {
            await _failure.Task.WaitAsync(cancellation);
        }
        finally
        {
            await LetGoAsync();
        }
    }

    /// <summary>Changes the list in one step, so that no round sees a VM's memory as free by mistake.</summary>
    public void Replace(IReadOnlyList<ListedVm> vms)
    {
        var pollers = vms.Select(vm => vm.Poller).OfType<VmPoller>().ToList();
        var atRest = VmPoller.Interval * Math.Clamp(pollers.Count / MostVmsAtFullPace, 1, SlowestPace);
        pollers.ForEach(poller => poller.IntervalAtRest = atRest);
        lock (_pollingLock)
        {
            foreach (var poller in pollers.Except(_stops.Keys).ToList())
            {
                var stop = _stops[poller] = CancellationTokenSource.CreateLinkedTokenSource(_end.Token);
                var cancellation = stop.Token;
                poller.Released += () => Released?.Invoke();
                _polling.Add(Task.Run(() => PollAsync(poller, cancellation), CancellationToken.None));
            }

            _polling.RemoveAll(task => task.IsCompleted);
        }

        _vms = vms;
        _isFilled = true;
        foreach (var poller in _stops.Keys.Except(pollers).ToList())
        {
            using var stop = _stops[poller];
            stop.Cancel();
            _stops.Remove(poller);
        }
    }

    /// <summary>Ends all polling for good, and calls off unfinished shrinks. The VMs stay on the list.</summary>
    public async Task LetGoAsync()
    {
        await _end.CancelAsync();
        Task all;
        lock (_pollingLock)
        {
            all = Task.WhenAll(_polling);
        }

        await all;
    }

    public async ValueTask DisposeAsync() => await LetGoAsync();

    private async Task PollAsync(VmPoller poller, CancellationToken cancellation)
    {
        var isConnected = false;
        try
        {
            if (!await _connections.WaitAsync(TimeSpan.Zero, cancellation))
            {
                poller.NoteProblem(new HypervisorException("The service may open no more files, so it is not read."));
                await _connections.WaitAsync(cancellation);
            }

            isConnected = true;
            await poller.RunAsync(cancellation);
        }
        catch (Exception exception)
        {
            if (!cancellation.IsCancellationRequested)
            {
                _failure.TrySetException(exception);
            }
        }
        finally
        {
            await poller.LetGoAsync();
            poller.Dispose();
            if (isConnected)
            {
                _connections.Release();
            }
        }
    }
}
