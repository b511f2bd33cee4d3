using System.Collections.Concurrent;
using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;
using Balancer.Hypervisors.QemuAgent;
using Polly.Timeout;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>One run of a VM. Targets go through the monitor, so its configuration is never written.</summary>
/// <param name="agentSockets">Those of all the node's running VMs.</param>
internal sealed class ProxmoxVirtualMachine(
    ProxmoxApi api, ProxmoxRun run, ConcurrentDictionary<ProxmoxRun, string> agentSockets, TimeProvider time)
    : IVirtualMachine
{
    private const string Silence = "Its QEMU does not answer Proxmox.";
    private const string StatisticsCommand = "qom-get /machine/peripheral/balloon0 guest-stats";

    /// <summary>Proxmox has the driver take a sample this often.</summary>
    private static readonly TimeSpan LongRest = TimeSpan.FromSeconds(2);

    private static readonly TimeSpan ShortRest = TimeSpan.FromMilliseconds(400);
    private static readonly TimeSpan WatchedAfterTargetFor = TimeSpan.FromSeconds(4);
    private static readonly TimeSpan ConfigInterval = TimeSpan.FromSeconds(30);

    /// <summary>Each question to a hung QEMU ties up one of pvedaemon's three workers for seconds.</summary>
    private static readonly TimeSpan SilentLeftAloneFor = TimeSpan.FromSeconds(8);

    /// <summary>Proxmox tries a monitor command for 25 s, and another worker could overtake it.</summary>
    private static readonly TimeSpan LostTargetLandsWithin = TimeSpan.FromSeconds(30);

    private readonly SampleWatch _samples = new(time);
    private readonly StartWatch _start = new(time);
    private ProxmoxConfig? _config;
    private ProxmoxStatus? _last;
    private long? _configReadAt;
    private long? _silentAt;
    private long? _targetSentAt;
    private long? _targetLostAt;
    private long? _rebootedAt;

    public TimeSpan RestBetweenReadings => IsRecent(_targetSentAt, WatchedAfterTargetFor) ? ShortRest : LongRest;

    public IGuestFileReader? OpenQemuAgent() =>
        _config is { HasQemuAgent: true } ? new ProxmoxFileReader(api, run, TimeSpan.Zero) : null;

    public async Task<VmReading> ReadAsync(CancellationToken cancellation)
    {
        if (IsRecent(_silentAt, SilentLeftAloneFor))
        {
            throw new HypervisorException(Silence);
        }

        var config = await ReadConfigAsync(cancellation);
        var askedAt = time.GetTimestamp();
        var status = await api.GetAsync($"/{run.Name}/status/current", ProxmoxStatus.From, cancellation);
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

        _rebootedAt = _last is not null && status.ShowsRebootSince(_last) ? time.GetTimestamp() : _rebootedAt;
        _last = status;
        await ReadStatisticsAsync(status, cancellation);
        return Describe(status, config) with { Disk = status.Disk is { } disk ? new(disk, askedAt) : null };
    }

    public async Task ResizeAsync(ByteSize target, CancellationToken cancellation)
    {
        if (IsRecent(_targetLostAt, LostTargetLandsWithin))
        {
            throw new HypervisorException("Proxmox has not answered for its last target, which may yet land.");
        }

        try
        {
            _targetSentAt = time.GetTimestamp();
            if (await api.MonitorAsync(run.Name, $"balloon {(long)target.MiB}", cancellation) is [_, ..] complaint)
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

    public void Dispose() => agentSockets.TryRemove(run, out _);

    private bool IsRecent(long? moment, TimeSpan span) => moment is { } then && time.GetElapsedTime(then) < span;

    private async Task<ProxmoxConfig> ReadConfigAsync(CancellationToken cancellation)
    {
        if (_config is null || !IsRecent(_configReadAt, ConfigInterval))
        {
            _config = await api.GetAsync($"/{run.Name}/config?current=1", ProxmoxConfig.From, cancellation);
            _configReadAt = time.GetTimestamp();
            if (_config.AgentSocket is { } socket)
            {
                agentSockets[run] = socket;
            }
        }

        return _config;
    }

    private async Task ReadStatisticsAsync(ProxmoxStatus status, CancellationToken cancellation)
    {
        if (status.RunObstacle is not null)
        {
            _samples.LookAway();
        }
        else if (status.Sample is { } brief && brief.Update != _samples.LastUpdate)
        {
            // The status lacks the figure that matters most: what is available.
            var output = await api.MonitorAsync(run.Name, StatisticsCommand, cancellation);
            _samples.Note(output.StartsWith('{') ? Replies.Read(output, DriverSample.From) : brief, status.Memory);
        }
    }

    private VmReading Describe(ProxmoxStatus status, ProxmoxConfig config)
    {
        IReadOnlyList<ResizeObstacle> lasting =
            status.IsAutoBallooned ? [.. config.Obstacles, ResizeObstacle.AutoBallooned] : config.Obstacles;
        var size = config.IsPinned ? status.Memory : status.Size ?? status.Memory;

        // A clone inherits its model's socket, and then nothing says whose agent answers there.
        var socketIsShared = agentSockets.Any(other => other.Key != run && other.Value == config.AgentSocket);
        return new VmReading(size, status.Memory, status.Memory)
        {
            Obstacle = lasting is [var first, ..] ? first : status.RunObstacle ?? FindGuestObstacle(status, size),
            LastingObstacles = lasting,
            Id = config.Uuid is { } uuid ? $"{run.Name}/{uuid}" : run.Name,
            Tags = status.Tags,
            Statistics = _samples.Latest,
            DeflatesOnOom = config.DeflatesOnOom,
            DriverDeflatesOnOom = config.DeflatesOnOom && _samples.IsFromLinux,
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
        if (status.Sample is null)
        {
            return ResizeObstacle.NoBalloonDriver;
        }

        _start.Note(size, hasArrived: size <= (status.Minimum ?? status.Memory));
        return _start.HasSettled ? null : ResizeObstacle.Starting;
    }
}
