using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>A Hyper-V VM, resized exactly under static memory and steered by its buffer under Dynamic Memory.</summary>
/// <remarks>
/// A job's outcome says nothing certain about the size, so only MemoryUsage is believed. A job cannot be called off:
/// a target that comes meanwhile waits for it.
/// </remarks>
internal sealed class HyperVVirtualMachine(
    HyperVClient client, HyperVSurveys surveys, IOwnerStore owners, Guid id, TimeProvider time) : IVirtualMachine
{
    private static readonly ByteSize Granularity = ByteSize.FromMiB(2);
    private static readonly string[] AssignedDevices = ["Msvm_PciExpressSettingData", "Msvm_GpuPartitionSettingData"];

    private readonly MemoryEditor _editor = new(client, owners, id);
    private List<ResizeObstacle>? _makeUp;
    private bool _canHandBack;
    private bool _wantsDisks;
    private long? _touchedAt;
    private ByteSize _jobTarget;
    private ByteSize? _waiting;
    private TimeSpan? _uptime;
    private long? _bootedAt;

    /// <summary>False for a service that was started to observe: it leaves an earlier run's traces too.</summary>
    public bool HandsBack { get; set; } = true;

    /// <summary>Without a fresh survey, each reading is two queries of the management service.</summary>
    public TimeSpan RestBetweenReadings =>
        TimeSpan.FromMilliseconds(_editor.IsBusy || surveys.States.After(_touchedAt) is not null ? 200 : 1000);

    public void Want(Extras extras) => _wantsDisks = extras.Disks;

    public Task<VmReading> ReadAsync(CancellationToken cancellation) => CheckedAsync(async () =>
    {
        // The job comes first, so that the size is from after its end.
        var isAtRest = !_editor.IsBusy && _waiting is null && _touchedAt is not null;
        await _editor.FollowJobAsync(cancellation);
        var survey = isAtRest ? surveys.States.After(_touchedAt) : null;
        var shared = survey?.Value.GetValueOrDefault(id) is { Summary.IsEmpty: false } known ? known : null;
        var (summary, memory) = shared ?? await LookAsync(cancellation);
        _editor.Notes = summary.Notes;
        _makeUp ??= await FindObstaclesAsync(cancellation);
        var reading = Describe(summary, memory, shared is null ? time.GetTimestamp() : survey!.AskedAt) with
        {
            SurveyedAt = shared is null ? null : survey!.AskedAt,
            Disk = _wantsDisks ? surveys.DiskOf(id) : null,
        };
        _canHandBack = memory.IsDynamic || memory.Quantity == reading.FullSize;
        if (_waiting is { } target && !_editor.IsBusy && reading.Obstacle is null)
        {
            await SubmitAsync(target, summary, memory, cancellation);
        }

        return reading;
    });

    public Task ResizeAsync(ByteSize target, CancellationToken cancellation) => CheckedAsync(async () =>
    {
        HandsBack = true;
        await _editor.FollowJobAsync(cancellation);
        _waiting = _editor.IsBusy ? target : null;
        if (!_editor.IsBusy)
        {
            var (summary, memory) = await LookAsync(cancellation);
            await SubmitAsync(target, summary, memory, cancellation);
        }

        return target;
    });

    public Task HandBackAsync(CancellationToken cancellation) => CheckedAsync(async () =>
    {
        _waiting = null;
        if (HandsBack && _canHandBack && _editor.HasRecord)
        {
            await _editor.WaitForJobAsync(cancellation);
            await _editor.HandBackAsync(isOff: false, cancellation);
            await _editor.WaitForJobAsync(cancellation);
            _touchedAt = time.GetTimestamp();
        }

        return HandsBack;
    });

    public void Dispose()
    {
        // The connection is the host's.
    }

    private static async Task<T> CheckedAsync<T>(Func<Task<T>> call)
    {
        try
        {
            return await call();
        }
        catch (InvalidDataException exception)
        {
            throw new HypervisorException($"Hyper-V's figures for it are not credible: {exception.Message}.");
        }
    }

    private async Task<VmFigures> LookAsync(CancellationToken cancellation)
    {
        _touchedAt = time.GetTimestamp();
        var wql = $"SELECT {VmSummary.Columns} FROM Msvm_SummaryInformation WHERE Name = '{id}'";
        var figures = await client.QueryAsync(wql, cancellation) is [var found] && VmSummary.HoldsMemory(found)
            ? new VmFigures(new VmSummary(found), await client.MemoryOfAsync(id, cancellation))
            : throw new HypervisorException("It no longer runs on this host.");
        _editor.Notes = figures.Summary.Notes;
        return figures;
    }

    private async Task<List<ResizeObstacle>> FindObstaclesAsync(CancellationToken cancellation)
    {
        List<ResizeObstacle> obstacles = [];
        foreach (var className in AssignedDevices)
        {
            var devices = await client.SettingsAsync(className, id, cancellation);
            obstacles.AddRange(devices.Select(_ => ResizeObstacle.HostDevice));
        }

        // Whether it runs Hyper-V cannot be seen. If it began to while shrunk, it could never grow back.
        var processors = await client.SettingsAsync("Msvm_ProcessorSettingData", id, cancellation);
        obstacles.AddRange(
            processors.Where(one => one.Flag("ExposeVirtualizationExtensions")).Select(_ => ResizeObstacle.Nested));
        return [.. obstacles.Distinct()];
    }

    private VmReading Describe(VmSummary summary, MemorySettings memory, long seenAt)
    {
        if (summary.Uptime is { } uptime && !(uptime >= _uptime))
        {
            _bootedAt = seenAt - (long)(uptime.TotalSeconds * time.TimestampFrequency);
        }

        _uptime = summary.Uptime ?? _uptime;
        List<ResizeObstacle> lasting = memory.HasHugePages ? [.. _makeUp!, ResizeObstacle.HugePages] : _makeUp!;

        // A VM that is starting is about to have its start-up size.
        var usage = summary is { Obstacle: ResizeObstacle.Starting, IsEmpty: true } ? memory.Quantity : summary.Usage;

        // A growth that cannot be called off may yet land, so it counts until its job has ended.
        var size = _editor.IsBusy && _waiting < _jobTarget ? usage.AtLeast(_jobTarget) : usage;
        var (owner, demand) = (_editor.OwnerOf(memory), summary.IsEmpty ? null : summary.Demand);
        var full = owner.Startup;
        var isOthersJob = summary.IsBusy && !_editor.IsBusy;
        var reading = new VmReading(size, full, full.AtLeast(memory.Maximum ?? full))
        {
            Steering = Steering.StaticMemory,
            Obstacle = summary.Obstacle
                ?? lasting.Cast<ResizeObstacle?>().FirstOrDefault()
                ?? (isOthersJob ? ResizeObstacle.InJob : null),
            LastingObstacles = lasting,
            RebootedAt = _bootedAt,
            Id = $"{id}",
            Tags = TagList.Of(TagList.In(summary.Notes)),
            HyperVId = id,
            Refusal = _editor.Refusal,

            // What the guest has not committed may hold its cache, so none of it is known to be free.
            Statistics = demand is null ? null : new(new() { Available = usage.Beyond(demand.Value) }, seenAt),
        };
        if (!memory.IsDynamic)
        {
            return reading with { Block = Granularity };
        }

        return reading with
        {
            Steering = Steering.DynamicMemory,
            Size = usage,
            OwnersMinimum = memory.Minimum,
            Obstacle = reading.Obstacle ?? (demand is null ? ResizeObstacle.NoBalloonDriver : null),
            Reach = demand is null ? null : BufferSteering.Reach(memory, demand.Value),
            Demand = demand is null ? null : (demand.Value, 1 + (owner.Buffer / 100.0)),
        };
    }

    private async Task SubmitAsync(
        ByteSize target, VmSummary summary, MemorySettings memory, CancellationToken cancellation)
    {
        if (!memory.IsDynamic)
        {
            // Rounded down, so that no VM gets more than it was granted.
            _jobTarget = (Granularity * Math.Floor(target / Granularity)).AtLeast(Granularity);
            await _editor.ChangeAsync(memory, memory.WithQuantity(_jobTarget), cancellation);
        }
        else if (summary.Demand is { } demand)
        {
            var (buffer, weight) = BufferSteering.For(target, summary.Usage, demand, _editor.OwnerOf(memory).Weight);
            if ((buffer, weight) != (memory.Buffer, memory.Weight))
            {
                await _editor.ChangeAsync(memory, memory.WithSteering(buffer, weight), cancellation);
            }
        }

        // A survey that began before this would not show it.
        (_waiting, _touchedAt) = (null, time.GetTimestamp());
    }
}
