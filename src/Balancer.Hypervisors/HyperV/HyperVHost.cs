namespace Balancer.Hypervisors.HyperV;

/// <param name="Process">Its worker process, which is another at each start. Null if this build does not say.</param>
internal sealed record HyperVRun(string Name, Guid Id, long? Process) : VmRun(Name);

/// <summary>The VMs that hold memory on this Hyper-V host. One that is off gets its owner's settings back.</summary>
/// <param name="mayWrite">False in observe mode.</param>
internal sealed class HyperVHost(ICim cim, IOwnerStore owners, bool mayWrite, TimeProvider time) : IVmHost
{
    private const int ShortIdLength = 8;

    private readonly Dictionary<Guid, Task> _handBacks = [];
    private readonly Dictionary<Guid, MemoryEditor> _editors = [];
    private HashSet<Guid> _noted = [];
    private HyperVClient? _client;
    private HyperVSurveys? _surveys;

    public Platform Platform => Platform.HyperV;

    public TimeSpan ListInterval => TimeSpan.FromSeconds(1);

    /// <summary>Between tries of a change that Hyper-V is too busy for.</summary>
    public TimeSpan RetryDelay { get; init; } = TimeSpan.FromMilliseconds(300);

    private HyperVSurveys Surveys => _surveys ??= new HyperVSurveys(NewClient, time);

    public async Task<IReadOnlyList<VmRun>> ListAsync(CancellationToken cancellation)
    {
        Surveys.Refresh(cancellation);

        // The host is a computer system too, but its name is no GUID. While vmms is stopped, there is none at all.
        var systems = await (_client ??= NewClient()).QueryAsync("SELECT * FROM Msvm_ComputerSystem", cancellation);
        if (systems.All(system => Guid.TryParse(system.Text("Name"), out _)))
        {
            throw new HypervisorException("Hyper-V does not list this host, so its service vmms does not run.");
        }

        var figures = Surveys.States.After(null)?.Value ?? [];
        var vms = systems.Where(system => Guid.TryParse(system.Text("Name"), out _))
            .Select(system => (Id: Guid.Parse(system.Text("Name")!), System: system))
            .DistinctBy(vm => vm.Id)
            .ToList();
        foreach (var (id, _) in vms.Where(vm => mayWrite && VmSummary.IsOff(vm.System)))
        {
            HandBack(id, figures.GetValueOrDefault(id)?.Summary.Notes ?? "", cancellation);
        }

        await ForgetDepartedAsync([.. vms.Select(vm => vm.Id)], figures, cancellation);

        // Names need not be unique. All VMs count, so that a name does not change when its twin starts.
        var byName = vms.ToLookup(vm => NameOf(vm.Id, vm.System));
        return
        [
            .. from twins in byName
               from vm in twins
               where HoldsMemory(vm.System, figures.GetValueOrDefault(vm.Id)?.Summary)
               let name = twins.Count() > 1 ? $"{twins.Key}-{vm.Id.ToString()[..ShortIdLength]}" : twins.Key
               select new HyperVRun(name, vm.Id, vm.System.Number("ProcessID")),
        ];
    }

    public IVirtualMachine Open(VmRun run) =>
        new HyperVVirtualMachine(NewClient(), Surveys, owners, ((HyperVRun)run).Id, time) { HandsBack = mayWrite };

    public void Dispose() => cim.Dispose();

    private static string NameOf(Guid id, CimObject system) =>
        system.Text("ElementName") is { Length: > 0 } name ? name : $"{id}";

    /// <summary>Builds add states. In one that is not known, its use of memory decides.</summary>
    private static bool HoldsMemory(CimObject system, VmSummary? summary) => VmSummary.HoldsMemory(system)
        && !(summary is { Obstacle: ResizeObstacle.Paused, IsEmpty: true }
            && summary.State == system.Number("EnabledState"));

    private HyperVClient NewClient() => new(cim, time, RetryDelay);

    /// <summary>A VM that left with its note may come back with other settings than are on record here.</summary>
    private async Task ForgetDepartedAsync(
        HashSet<Guid> present, Dictionary<Guid, VmFigures> figures, CancellationToken cancellation)
    {
        var departed = _noted.Where(vm => mayWrite && !present.Contains(vm) && owners.Find(vm) is not null).ToList();
        _noted = [.. present.Where(vm => figures.GetValueOrDefault(vm) is { } known
            ? OwnerNote.IsIn(known.Summary.Notes)
            : _noted.Contains(vm))];
        foreach (var vm in departed)
        {
            await owners.SetAsync(vm, null, cancellation);
        }
    }

    /// <summary>It holds up no list, and is tried again with each until the settings are forgotten.</summary>
    private void HandBack(Guid vm, string notes, CancellationToken cancellation)
    {
        if (owners.Find(vm) is null && !OwnerNote.IsIn(notes))
        {
            _editors.Remove(vm);
            _handBacks.Remove(vm);
        }
        else if (_handBacks.GetValueOrDefault(vm) is not { IsCompleted: false })
        {
            _editors.TryAdd(vm, new MemoryEditor(NewClient(), owners, vm));
            _editors[vm].Notes = notes;
            _handBacks[vm] = _editors[vm].HandBackAsync(isOff: true, cancellation);
        }
    }
}
