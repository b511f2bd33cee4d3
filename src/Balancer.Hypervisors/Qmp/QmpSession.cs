using Balancer.Core.Sizes;
using Balancer.Hypervisors.VirtioMem;

namespace Balancer.Hypervisors.Qmp;

/// <summary>Reads and resizes a VM over one connection. What it learns ends with that connection.</summary>
internal sealed class QmpSession : IDisposable
{
    /// <summary>The size is asked for at every reading; the rest this often, or after an event.</summary>
    private static readonly TimeSpan SurveyInterval = TimeSpan.FromSeconds(1);

    /// <summary>No event announces a device that is plugged in.</summary>
    private static readonly TimeSpan DeviceListInterval = TimeSpan.FromSeconds(10);

    private readonly QmpConnection _connection;
    private readonly TimeProvider _time;
    private readonly QemuProcess? _process;
    private readonly PluggedMemory _plugged;
    private readonly Dictionary<string, ByteSize> _requestedAtStart = [];
    private IReadOnlyList<MemoryDevice> _virtioMem = [];
    private QmpDevices? _devices;
    private long _devicesListedAt;
    private QmpBalloon? _balloon;
    private VmReading? _survey;
    private long _surveyedAt;
    private bool _changed;
    private bool _isPinned;
    private bool _hasGuessed;
    private long? _rebootedAt;
    private QmpDevices? _searchedForAgent;
    private Guid? _uuid;

    public QmpSession(QmpConnection connection, TimeProvider time)
    {
        _connection = connection;
        _time = time;
        _process = QemuProcess.Find(connection.PeerId);
        _plugged = new PluggedMemory(time);
        connection.EventReceived += NoteEvent;
    }

    public Extras Wanted { get; set; }

    /// <summary>Whether the command in flight is that for disks, whose reply grows with their images.</summary>
    public bool IsAskingForDisks { get; private set; }

    /// <summary>Null unless it is wanted, and runs.</summary>
    public string? QemuAgentSocket { get; private set; }

    public async Task<VmReading> ReadAsync(CancellationToken cancellation)
    {
        var size = await QueryBalloonAsync(cancellation);
        if (_survey is null || _changed || _time.GetElapsedTime(_surveyedAt) >= SurveyInterval)
        {
            _changed = false;
            _surveyedAt = _time.GetTimestamp();
            _survey = await SurveyAsync(hasDevice: size is not null, cancellation);
        }
        else if (_virtioMem.Count > 0)
        {
            _virtioMem = (await QmpMemory.QueryAsync(_connection, cancellation)).VirtioMem;
        }

        var held = size is null || _isPinned ? _survey.Ceiling : size.Value;
        var reading = _survey with { Size = held, IsStranded = size < held, RebootedAt = _rebootedAt };
        var configured = _virtioMem.Total(RequestedAtStart);
        return _plugged.AddTo(reading with { FullSizeIsGuessed = _hasGuessed }, _virtioMem, configured);
    }

    public async Task ResizeAsync(ByteSize target, CancellationToken cancellation)
    {
        if (_survey is null)
        {
            await ReadAsync(cancellation);
        }

        if (!_plugged.IsInUse)
        {
            await _connection.ExecuteAsync("balloon", new() { ["value"] = target.Bytes }, cancellation);
            return;
        }

        var paths = (await ListDevicesAsync(cancellation)).VirtioMemPaths;
        foreach (var device in _plugged.Request(target))
        {
            var path = paths.GetValueOrDefault(device.Address)
                ?? throw new HypervisorException("Its virtio-mem devices have just changed.");
            await _connection.SetPropertyAsync(path, "requested-size", device.Requested.Bytes, cancellation);
        }
    }

    public void Dispose() => _connection.Dispose();

    private void NoteEvent(string name)
    {
        _changed |= name is not ("BALLOON_CHANGE" or "MEMORY_DEVICE_SIZE_CHANGE");
        if (name == "RESET")
        {
            _rebootedAt = _time.GetTimestamp();
            _plugged.NoteReboot();
        }
        else if (name is "DEVICE_DELETED" or "VSERPORT_CHANGE")
        {
            _devices = null;
        }
    }

    /// <summary>Targets overwrite the device's own figure, but the command line keeps what its owner meant.</summary>
    private ByteSize RequestedAtStart(MemoryDevice device)
    {
        if (!_requestedAtStart.TryGetValue(device.Address, out var requested))
        {
            var options = QemuOptions.Devices(_process?.Arguments ?? [], "virtio-mem")
                .FirstOrDefault(options => options.GetValueOrDefault("memdev") == Path.GetFileName(device.Address));
            var stated = options is null ? null : QemuOptions.Size(options.GetValueOrDefault("requested-size", "0"));
            requested = _requestedAtStart[device.Address] = stated ?? device.Requested;
            _hasGuessed |= stated is null;
        }

        return requested;
    }

    private async Task<QmpDevices> ListDevicesAsync(CancellationToken cancellation)
    {
        if (_devices is null || _time.GetElapsedTime(_devicesListedAt) >= DeviceListInterval)
        {
            _devicesListedAt = _time.GetTimestamp();
            _devices = await QmpDevices.ListAsync(_connection, cancellation);
        }

        return _devices;
    }

    /// <summary>Null if the VM has no balloon that QEMU can use.</summary>
    private async Task<ByteSize?> QueryBalloonAsync(CancellationToken cancellation)
    {
        try
        {
            return QmpMemory.SizeOf(await _connection.ExecuteAsync("query-balloon", cancellation), "actual");
        }
        catch (QmpErrorException error) when (error.ErrorClass is "DeviceNotActive" or "KVMMissingCap")
        {
            return null;
        }
    }

    /// <summary>The reading leaves virtio-mem out.</summary>
    private async Task<VmReading> SurveyAsync(bool hasDevice, CancellationToken cancellation)
    {
        var summary = await _connection.ExecuteAsync("query-memory-size-summary", cancellation);
        var bootMemory = QmpMemory.SizeOf(summary, "base-memory");
        var memory = await QmpMemory.QueryAsync(_connection, cancellation);
        var ceiling = bootMemory + memory.Dimms;
        _virtioMem = memory.VirtioMem;

        var devices = await ListDevicesAsync(cancellation);
        _balloon = hasDevice && devices.BalloonPath is { } path
            ? _balloon ?? new QmpBalloon(_connection, path, _time)
            : null;
        var state = await FindRunObstacleAsync(cancellation);
        if (state == ResizeObstacle.Migrating)
        {
            _balloon?.Samples.LookAway();
        }
        else if (_balloon is not null)
        {
            await _balloon.RefreshStatisticsAsync(ceiling + _virtioMem.Total(device => device.Capacity), cancellation);
        }

        // A passed-through device locks memory too, which is no second finding.
        List<ResizeObstacle> pinning =
            devices.HasHostDevice ? [ResizeObstacle.HostDevice] : [.. _process?.FindPinning(bootMemory) ?? []];
        _isPinned = pinning.Count > 0;
        await FindQemuAgentAsync(devices, cancellation);
        _uuid ??= await QueryUuidAsync(cancellation);
        return new VmReading(ceiling, ceiling, ceiling)
        {
            Id = _uuid == Guid.Empty ? null : $"{_uuid}",
            Disk = Wanted.Disks ? await QueryDisksAsync(cancellation) : null,
            Obstacle = pinning is [var first, ..] ? first : state ?? await FindBalloonObstacleAsync(cancellation),
            LastingObstacles = _balloon is null ? [.. pinning, ResizeObstacle.NoBalloonDevice] : [.. pinning],
            Statistics = _balloon?.Samples.Latest,
            DeflatesOnOom = _balloon?.DeflatesOnOom ?? false,
            DriverDeflatesOnOom = _balloon is not null && await _balloon.DriverDeflatesOnOomAsync(cancellation),
            VsockCid = devices.VsockCid,
            ProcessId = _process?.Id,
        };
    }

    /// <summary>All zeros unless QEMU was started with -uuid.</summary>
    private async Task<Guid> QueryUuidAsync(CancellationToken cancellation) =>
        (await _connection.ExecuteAsync("query-uuid", cancellation)).TryGetProperty("UUID", out var text)
        && Guid.TryParse(text.ToString(), out var uuid)
            ? uuid
            : Guid.Empty;

    private async Task<DiskSample?> QueryDisksAsync(CancellationToken cancellation)
    {
        var askedAt = _time.GetTimestamp();
        IsAskingForDisks = true;
        var drives = await _connection.ExecuteAsync("query-blockstats", cancellation);
        IsAskingForDisks = false;
        return BlockStatistics.Total([.. drives.EnumerateArray().Select(drive => drive.GetProperty("stats"))])
            is { } counters
            ? new DiskSample(counters, askedAt)
            : null;
    }

    private async Task FindQemuAgentAsync(QmpDevices devices, CancellationToken cancellation)
    {
        if (Wanted.QemuAgent && !ReferenceEquals(devices, _searchedForAgent))
        {
            // A relative path starts in QEMU's working directory.
            var path = await devices.FindQemuAgentAsync(_connection, cancellation);
            QemuAgentSocket = path is null ? null : Path.Combine($"/proc/{_connection.PeerId}/cwd", path);
            _searchedForAgent = devices;
        }
    }

    private async Task<ResizeObstacle?> FindRunObstacleAsync(CancellationToken cancellation)
    {
        var run = await _connection.ExecuteAsync("query-status", cancellation);
        if (run.GetProperty("status").ValueEquals("inmigrate") || await IsMigratingAsync(cancellation))
        {
            return ResizeObstacle.Migrating;
        }

        return run.GetProperty("running").GetBoolean() ? null : ResizeObstacle.Paused;
    }

    private async Task<ResizeObstacle?> FindBalloonObstacleAsync(CancellationToken cancellation)
    {
        if (_balloon is null)
        {
            return ResizeObstacle.NoBalloonDevice;
        }

        return await _balloon.HasDriverAsync(cancellation) ? null : ResizeObstacle.NoBalloonDriver;
    }

    private async Task<bool> IsMigratingAsync(CancellationToken cancellation)
    {
        var migration = await _connection.ExecuteAsync("query-migrate", cancellation);
        return migration.TryGetProperty("status", out var status)
            && status.GetString() is not ("none" or "completed" or "failed" or "cancelled");
    }
}
