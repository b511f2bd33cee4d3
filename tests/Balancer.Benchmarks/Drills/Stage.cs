using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;
using Balancer.V1;

namespace Balancer.Benchmarks.Drills;

/// <summary>The guests of one drill, the product and the lab's watch. It saves the logs however it ends.</summary>
internal sealed class Stage : IAsyncDisposable
{
    /// <summary>More than the 2% of the pool that lies unassigned, so some of it must have come from a donor.</summary>
    private static readonly ByteSize Relief = ByteSize.FromMiB(16);

    private static readonly TimeSpan StatusPeriod = TimeSpan.FromSeconds(1);

    private readonly DrillSetting _setting;
    private readonly ByteSize? _pool;
    private readonly CancellationToken _cancellation;
    private readonly List<string> _journal = [];
    private readonly List<TimeSpan> _resumptions = [];
    private readonly Dictionary<LabGuest, GuestAgent> _agents = [];
    private PoolWatch? _watch;
    private HostService? _service;
    private string _earlierServiceLogs = "";
    private TimeSpan _statusNotedAt;

    private Stage(DrillSetting setting, ByteSize? pool, GuestGroup guests, CancellationToken cancellation) =>
        (_setting, _pool, Guests, _cancellation) = (setting, pool, guests, cancellation);

    public ByteSize Pool => _pool ?? throw new InvalidOperationException("The service sizes its own pool.");

    public GuestGroup Guests { get; }

    public PoolWatch Watch => _watch ?? throw new InvalidOperationException("The watch has not been started.");

    public HostService Service => _service ?? throw new InvalidOperationException("The service has not been started.");

    public bool HasService => _service is not null;

    public static async Task<Stage> BootAsync(
        DrillSetting setting, ByteSize? pool, GuestSpec[] specs, CancellationToken cancellation)
    {
        var equipped = specs.Select(spec => spec with { Files = [GuestAgent.File], BootHold = setting.BootHold });
        var guests = await GuestGroup.BootAsync(equipped, setting.Hypervisor, cancellation);
        return new Stage(setting, pool, guests, cancellation);
    }

    public GuestAgent AgentOf(LabGuest guest) => _agents[guest];

    public ByteSize SizeOf(LabGuest guest) => Watch[guest].Latest;

    public Task StartAgentsAsync() => Task.WhenAll(Guests.Select(guest => StartAgentAsync(guest, options: "")));

    public Task StartAgentAsync(LabGuest guest, string options)
    {
        _agents[guest] = new GuestAgent(guest, options);
        return _agents[guest].StartAsync(_cancellation);
    }

    public async Task StartWatchAsync()
    {
        _watch ??= new PoolWatch(Guests, _cancellation);
        await Patience.UntilAsync(
            "the first sizes",
            _ => Task.FromResult(Guests.All(guest => _watch[guest].Readings.Length > 0)),
            _cancellation);
    }

    /// <summary>Starts a service that has no state from any earlier one.</summary>
    public async Task StartServiceAsync(params string[] options)
    {
        await StartWatchAsync();
        await RemoveServiceAsync();
        Note("The service starts.");
        _service = new HostService(_pool, Guests, options);
    }

    public async Task RemoveServiceAsync()
    {
        if (_service is { } service)
        {
            (_service, _earlierServiceLogs) = (null, $"{_earlierServiceLogs}{service.WholeLog}\n\n");
            await service.DisposeAsync();
        }
    }

    public void Note(string text) =>
        _journal.Add($"{TimeProvider.System.GetUtcNow():HH:mm:ss.fff} {_watch?.Now.TotalSeconds,7:0.00} {text}");

    /// <summary>Waits while the service runs, and notes what it says meanwhile.</summary>
    public Task UntilAsync(string what, Func<bool> condition) => Patience.UntilAsync(
        what,
        async token =>
        {
            if (HasService && !condition() && Watch.Now - _statusNotedAt >= StatusPeriod)
            {
                await NoteStatusAsync(token);
            }

            return condition();
        },
        _setting.WaitLimit,
        _cancellation);

    public Task PauseAsync(TimeSpan time)
    {
        var end = Watch.Now + time;
        return UntilAsync("time to pass", () => Watch.Now >= end);
    }

    /// <summary>Waits until the service's status meets a condition, and returns it.</summary>
    public async Task<GetStatusResponse> UntilStatusAsync(string what, Func<GetStatusResponse, bool> condition)
    {
        GetStatusResponse? status = null;
        await Patience.UntilAsync(
            what,
            async token => (status = await Service.TryGetStatusAsync(token)) is not null && condition(status),
            _setting.WaitLimit,
            _cancellation);
        return status!;
    }

    /// <summary>Brings a part back, and records how long it then takes until a starved guest has grown.</summary>
    public async Task TimeResumptionAsync(LabGuest starved, Func<Task> bringBack)
    {
        var (returnedAt, goal) = (Watch.Now, SizeOf(starved) + Relief);
        await bringBack();
        await UntilAsync($"{starved.Spec.Name} to grow to {goal}", () => Relieved().Any());
        _resumptions.Add(Relieved().First().AnsweredAt - returnedAt);
        Note($"Balancing resumed after {_resumptions[^1].TotalSeconds:0.0} s.");

        IEnumerable<SizeReading> Relieved() =>
            Watch[starved].Readings.Where(reading => reading.AskedAt > returnedAt && reading.Size >= goal);
    }

    public async Task SaveAgentLogsAsync()
    {
        foreach (var (guest, agent) in _agents)
        {
            await File.WriteAllTextAsync(
                LogFile($"{guest.Spec.Name}.agent.log"), await agent.ReadLogAsync(_cancellation), _cancellation);
        }
    }

    /// <summary>Ends the watch.</summary>
    public async Task<DrillResult> FinishAsync()
    {
        await SaveAgentLogsAsync();
        return new DrillResult
        {
            Name = _setting.Name,
            Pool = Pool,
            LargestSum = await Watch.StopAsync(),
            OomKills = Guests.Sum(guest => guest.OomKills),
            Resumptions = _resumptions,
        };
    }

    public async ValueTask DisposeAsync()
    {
        try
        {
            SaveLogs();
        }
        finally
        {
            await (_service?.DisposeAsync() ?? ValueTask.CompletedTask);
            await (_watch?.DisposeAsync() ?? ValueTask.CompletedTask);
            await Guests.DisposeAsync();
        }
    }

    private static string MiB(ulong bytes) => $"{new ByteSize((long)bytes).MiB:0}";

    private async Task NoteStatusAsync(CancellationToken cancellation)
    {
        _statusNotedAt = Watch.Now;
        foreach (var vm in (await Service.TryGetStatusAsync(cancellation))?.Vms ?? [])
        {
            Note($"  {vm.Name} {vm.State}, size {MiB(vm.ActualBytes)}, target {MiB(vm.TargetBytes)}, "
                + $"floor {MiB(vm.FloorBytes)}, working set {MiB(vm.WorkingSetBytes)}, "
                + $"confidence {vm.Confidence:0.00}, stall {vm.StallShare:0.00}. {vm.Problem}");
        }
    }

    private void SaveLogs()
    {
        File.WriteAllLines(LogFile("journal.log"), _journal);
        File.WriteAllText(LogFile("service.log"), _earlierServiceLogs + _service?.WholeLog);
        foreach (var guest in Guests)
        {
            File.WriteAllText(LogFile($"{guest.Spec.Name}.kernel.log"), guest.KernelLog);
            var sizes = (_watch?[guest].Readings ?? []).Select(reading => string.Create(
                CultureInfo.InvariantCulture, $"{reading.AnsweredAt.TotalSeconds:0.00}\t{reading.Size.MiB:0.#}"));
            File.WriteAllLines(LogFile($"{guest.Spec.Name}.sizes.tsv"), sizes);
        }
    }

    private string LogFile(string suffix) =>
        Path.Combine(Directory.CreateDirectory(_setting.LogDirectory).FullName, $"{_setting.Name}.{suffix}");
}
