using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>A Hyper-V VM, resized exactly under static memory and steered by its buffer under Dynamic Memory.</summary>
/// <remarks>
/// A job's outcome says nothing certain about the size, so only MemoryUsage is believed. A job cannot be called off:
/// a target that comes meanwhile waits for it.
/// </remarks>
internal sealed class HyperVVirtualMachine(HyperVClient client, IOwnerStore owners, Guid id, TimeProvider time)
    : IVirtualMachine
{
    private static readonly ByteSize Granularity = ByteSize.FromMiB(2);
    private static readonly TimeSpan JobPoll = TimeSpan.FromMilliseconds(100);
    private static readonly string[] AssignedDevices = ["Msvm_PciExpressSettingData", "Msvm_GpuPartitionSettingData"];

    private readonly MemoryEditor _editor = new(client, owners, id);
    private bool? _hasDevice;
    private bool _isDynamic;
    private ByteSize _jobTarget;
    private ByteSize? _waiting;
    private TimeSpan? _uptime;
    private long? _bootedAt;

    /// <summary>False for a service that was started to observe: it leaves an earlier run's traces too.</summary>
    public bool HandsBack { get; set; } = true;

    /// <summary>Each reading is two queries of the management service.</summary>
    public TimeSpan RestBetweenReadings => TimeSpan.FromMilliseconds(_editor.IsBusy ? 200 : 1000);

    public Task<VmReading> ReadAsync(CancellationToken cancellation) => CheckedAsync(async () =>
    {
        // The job comes first, so that the size is from after its end.
        await _editor.FollowJobAsync(cancellation);
        var (summary, memory) = await LookAsync(cancellation);
        _isDynamic = memory.IsDynamic;
        _hasDevice ??= await HasDeviceAsync(cancellation);
        var reading = Describe(summary, memory);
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
        if (HandsBack && _isDynamic)
        {
            await WaitForJobAsync(cancellation);
            await _editor.HandBackAsync(isOff: false, cancellation);
            await WaitForJobAsync(cancellation);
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

    private async Task WaitForJobAsync(CancellationToken cancellation)
    {
        for (var start = time.GetTimestamp(); _editor.IsBusy; await _editor.FollowJobAsync(cancellation))
        {
            await (time.GetElapsedTime(start) < HyperVClient.CallTimeout
                ? Task.Delay(JobPoll, time, cancellation)
                : throw new HypervisorException("A change of its memory is still under way."));
        }
    }

    private async Task<(VmSummary, MemorySettings)> LookAsync(CancellationToken cancellation)
    {
        var wql = $"SELECT {VmSummary.Columns} FROM Msvm_SummaryInformation WHERE Name = '{id}'";
        return await client.QueryAsync(wql, cancellation) is [var found] && VmSummary.HoldsMemory(found)
            ? (new VmSummary(found), await client.MemoryOfAsync(id, cancellation))
            : throw new HypervisorException("It no longer runs on this host.");
    }

    private async Task<bool> HasDeviceAsync(CancellationToken cancellation)
    {
        var count = 0;
        foreach (var className in AssignedDevices)
        {
            count += (await client.SettingsAsync(className, id, cancellation)).Count;
        }

        return count > 0;
    }

    private VmReading Describe(VmSummary summary, MemorySettings memory)
    {
        if (summary.Uptime is { } uptime && !(uptime >= _uptime))
        {
            _bootedAt = time.GetTimestamp() - (long)(uptime.TotalSeconds * time.TimestampFrequency);
        }

        _uptime = summary.Uptime ?? _uptime;
        ResizeObstacle?[] lasting =
        [
            _hasDevice == true ? ResizeObstacle.HostDevice : null,
            memory.HasHugePages ? ResizeObstacle.HugePages : null,
        ];

        // A growth that cannot be called off may yet land, so it counts until its job has ended.
        var size = _editor.IsBusy && _waiting < _jobTarget ? summary.Usage.AtLeast(_jobTarget) : summary.Usage;
        var full = _editor.OwnerOf(memory).Startup;
        var isOthersJob = summary.IsBusy && !_editor.IsBusy;
        var reading = new VmReading(size, full, full.AtLeast(memory.Maximum ?? full))
        {
            Steering = Steering.StaticMemory,
            Obstacle = summary.Obstacle
                ?? lasting.FirstOrDefault(obstacle => obstacle is not null)
                ?? (isOthersJob ? ResizeObstacle.InJob : null),
            LastingObstacles = [.. lasting.OfType<ResizeObstacle>()],
            RebootedAt = _bootedAt,
            Id = $"{id}",
            Tags = TagList.Of(TagList.In(summary.Notes)),
            HyperVId = id,
            Refusal = _editor.Refusal,
        };
        return memory.IsDynamic ? UnderDynamicMemory(reading, summary, memory) : reading with { Block = Granularity };
    }

    private VmReading UnderDynamicMemory(VmReading reading, VmSummary summary, MemorySettings memory)
    {
        reading = reading with
        {
            Steering = Steering.DynamicMemory,
            Size = summary.Usage,
            OwnersMinimum = memory.Minimum,
        };
        if (summary.Demand is not { } demand)
        {
            return reading with { Obstacle = reading.Obstacle ?? ResizeObstacle.NoBalloonDriver };
        }

        // What the guest has not committed may hold its cache, so none of it is known to be free.
        var figures = new BalloonStatistics { Available = summary.Usage.Beyond(demand) };
        return reading with
        {
            Reach = BufferSteering.Reach(memory, demand),
            Statistics = new StatisticsSample(figures, time.GetTimestamp()),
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

        _waiting = null;
    }
}
