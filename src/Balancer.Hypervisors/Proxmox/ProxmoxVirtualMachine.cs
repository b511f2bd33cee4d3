using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;
using Polly.Timeout;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>One run of a VM. Targets go through the monitor, so its configuration is never written.</summary>
internal sealed class ProxmoxVirtualMachine(ProxmoxNode node, ProxmoxRun run, TimeProvider time) : IVirtualMachine
{
    private const string Silence = "Its QEMU does not answer Proxmox.";

    private static readonly TimeSpan ShortRest = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan WatchedAfterTargetFor = TimeSpan.FromSeconds(4);

    /// <summary>Each question to a hung QEMU ties up one of pvedaemon's three workers for seconds.</summary>
    private static readonly TimeSpan SilentLeftAloneFor = TimeSpan.FromSeconds(8);

    /// <summary>Proxmox tries a monitor command for 25 s, and another worker could overtake it.</summary>
    private static readonly TimeSpan LostTargetLandsWithin = TimeSpan.FromSeconds(30);

    private readonly ProxmoxBalloon _balloon = new(node, run.Name, time);
    private readonly StartWatch _start = new(time);
    private ProxmoxConfig? _config;
    private ProxmoxStatus? _last;
    private long? _configReadAt;
    private long? _statusAskedAt;
    private long? _silentAt;
    private long? _targetSentAt;
    private long? _targetLostAt;
    private long? _rebootedAt;

    public TimeSpan RestBetweenReadings =>
        IsMoving || node.Statuses.After(_statusAskedAt) is not null ? ShortRest : ProxmoxNode.SampleInterval;

    private bool IsMoving => IsRecent(_targetSentAt, WatchedAfterTargetFor);

    public IGuestFileReader? OpenQemuAgent() =>
        _config is { HasQemuAgent: true } ? new ProxmoxFileReader(node.Api, run, node.VisitInterval) : null;

    public async Task<VmReading> ReadAsync(CancellationToken cancellation)
    {
        if (IsRecent(_silentAt, SilentLeftAloneFor))
        {
            throw new HypervisorException(Silence);
        }

        var config = await ReadConfigAsync(cancellation);
        var (status, askedAt) = await ReadStatusAsync(cancellation);
        if (status.ProcessId != run.ProcessId)
        {
            throw new HypervisorException("It has stopped.");
        }

        if (status.Size is null && config.HasBalloon)
        {
            // While one VM's size is unknown no other may grow, so at first all of its memory has to do.
            _silentAt = time.GetTimestamp();
            return _last is null
                ? Describe(status, config) with { Obstacle = ResizeObstacle.Silent }
                : throw new HypervisorException(Silence);
        }

        var hadDriver = _balloon.HasDriver;
        if (_last is not null && status.ShowsRebootSince(_last))
        {
            _rebootedAt = time.GetTimestamp();
            _balloon.NoteReboot();
        }

        _last = status;
        if (config.HasBalloon)
        {
            await _balloon.FollowAsync(status, IsMoving, cancellation);
        }

        // A driver that sends no figures shows a reset only by being gone.
        _rebootedAt = hadDriver && !_balloon.HasDriver ? time.GetTimestamp() : _rebootedAt;
        return Describe(status, config) with
        {
            SurveyedAt = askedAt,
            Disk = status.Disk is { } disk ? new(disk, askedAt) : null,
        };
    }

    public async Task ResizeAsync(ByteSize target, CancellationToken cancellation)
    {
        if (IsRecent(_targetLostAt, LostTargetLandsWithin))
        {
            throw new HypervisorException("Proxmox has not answered for its last target, which may yet land.");
        }

        if (_last is { } last && target < last.Size)
        {
            await _balloon.ConfirmAsync(last.Memory, cancellation);
        }

        try
        {
            _targetSentAt = time.GetTimestamp();
            var complaint = await node.Api.MonitorAsync(run.Name, $"balloon {(long)target.MiB}", cancellation);
            if (complaint.Length > 0)
            {
                throw new HypervisorException($"QEMU refused its target: {Replies.Quote(complaint)}.");
            }
        }
        catch (HypervisorException exception) when (exception.InnerException is TimeoutRejectedException)
        {
            _targetLostAt = _targetSentAt;
            throw;
        }
    }

    public void Dispose() => node.AgentSockets.TryRemove(run, out _);

    private bool IsRecent(long? moment, TimeSpan span) => moment is { } then && time.GetElapsedTime(then) < span;

    private async Task<ProxmoxConfig> ReadConfigAsync(CancellationToken cancellation)
    {
        if (_config is null || !IsRecent(_configReadAt, node.ConfigInterval))
        {
            _config = await node.Api.GetAsync($"/{run.Name}/config?current=1", ProxmoxConfig.From, cancellation);
            _configReadAt = time.GetTimestamp();
            if (_config.AgentSocket is { } socket)
            {
                node.AgentSockets[run] = socket;
            }
        }

        return _config;
    }

    /// <summary>At rest it takes its part of the node's survey, unless that lacks its size.</summary>
    private async Task<(ProxmoxStatus, long AskedAt)> ReadStatusAsync(CancellationToken cancellation)
    {
        if (!IsMoving
            && _statusAskedAt is not null
            && node.Statuses.After(_statusAskedAt) is { } survey
            && survey.Value.GetValueOrDefault(run.Name) is { } shared
            && (shared.Size is not null || !_config!.HasBalloon))
        {
            return (shared, survey.AskedAt);
        }

        var askedAt = time.GetTimestamp();
        _statusAskedAt = askedAt;
        return (await node.Api.GetAsync($"/{run.Name}/status/current", ProxmoxStatus.From, cancellation), askedAt);
    }

    private VmReading Describe(ProxmoxStatus status, ProxmoxConfig config)
    {
        IReadOnlyList<ResizeObstacle> lasting =
            status.IsAutoBallooned ? [.. config.Obstacles, ResizeObstacle.AutoBallooned] : config.Obstacles;
        var size = config.IsPinned ? status.Memory : status.Size ?? status.Memory;

        // A clone inherits its model's socket, and then nothing says whose agent answers there.
        var socketIsShared = config.AgentSocket is { } socket
            && node.AgentSockets.Any(other => other.Key != run && other.Value == socket);
        return new VmReading(size, status.Memory, status.Memory)
        {
            Obstacle = lasting is [var first, ..] ? first : status.RunObstacle ?? FindGuestObstacle(status, size),
            LastingObstacles = lasting,
            Id = config.Uuid is { } uuid ? $"{run.Name}/{uuid}" : run.Name,
            Tags = status.Tags,
            IsStranded = status is { RunObstacle: null, IsAutoBallooned: false } && status.Size < size,
            RivalsTarget = status.IsAutoBallooned ? node.BallooningTarget : null,
            Statistics = _balloon.Latest,
            DeflatesOnOom = config.DeflatesOnOom,
            DriverDeflatesOnOom = config.DeflatesOnOom && _balloon.IsFromLinux,
            AgentSocket = socketIsShared ? null : config.AgentSocket,
            VsockCid = config.VsockCid,
            ProcessId = QemuProcess.Find((int)run.ProcessId)?.Id,
            RebootedAt = _rebootedAt,
            Metadata = status.Minimum is { } minimum
                ? new XElement("settings", new XAttribute("min", $"{(long)minimum.MiB}MiB"))
                : null,
        };
    }

    private ResizeObstacle? FindGuestObstacle(ProxmoxStatus status, ByteSize size)
    {
        if (!_balloon.HasDriver)
        {
            return ResizeObstacle.NoBalloonDriver;
        }

        _start.Note(size, hasArrived: size <= (status.Minimum ?? status.Memory));
        return _start.HasSettled ? null : ResizeObstacle.Starting;
    }
}
