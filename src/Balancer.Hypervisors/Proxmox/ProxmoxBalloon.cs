using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>What only a VM's monitor tells of its balloon: what is available, and whether it has a driver.</summary>
/// <remarks>
/// On a full node the monitor is seldom asked. In between, the status gives what is free, and the guest's cache is
/// taken to have stayed as it was. No shrink starts on that assumption.
/// </remarks>
internal sealed class ProxmoxBalloon(ProxmoxNode node, string vm, TimeProvider time)
{
    private const string Device = "/machine/peripheral/balloon0";

    /// <summary>By this share of its memory a guest's cache may have shrunk without spoiling a plan.</summary>
    private const double TolerableError = 0.02;

    private readonly SampleWatch _samples = new(time);
    private DriverSample? _whole;
    private long? _askedAt;
    private TimeSpan _rest;
    private bool _isAssumed;
    private bool _isSilentDriver;

    public StatisticsSample? Latest => _samples.Latest;

    public bool IsFromLinux => _whole is { IsFromLinux: true };

    public bool HasDriver { get; private set; }

    /// <param name="isMoving">Whether it has just had a target, and so goes before the VMs at rest.</param>
    public async Task FollowAsync(ProxmoxStatus status, bool isMoving, CancellationToken cancellation)
    {
        var isDue = isMoving || _askedAt is not { } askedAt || time.GetElapsedTime(askedAt) >= _rest;
        if (status.RunObstacle is not null)
        {
            _samples.LookAway();
        }
        else if (status.Sample is not { } brief)
        {
            _isSilentDriver = isDue ? await ShowsDriverAsync(cancellation) : _isSilentDriver;
        }
        else if (brief.Update != _samples.LastUpdate)
        {
            await (isDue ? AskAsync(cancellation) : Task.CompletedTask);
            _isAssumed = !isDue && _whole is not null;
            _samples.Note(_isAssumed ? Assumed(brief) : _whole ?? brief, status.Memory);
        }

        HasDriver = status.Sample is not null || _isSilentDriver;
    }

    public void NoteReboot() => (_whole, _askedAt, _isAssumed, _isSilentDriver) = (null, null, false, false);

    /// <summary>Throws if the guest has less available than it was last said to have.</summary>
    public async Task ConfirmAsync(ByteSize memory, CancellationToken cancellation)
    {
        if (!_isAssumed)
        {
            return;
        }

        var said = Latest?.Figures.Available;
        _isAssumed = false;
        await AskAsync(cancellation);
        var found = _whole?.Normalise(memory).Available ?? ByteSize.Zero;
        if (found + (memory * TolerableError) < said)
        {
            _samples.Correct(_whole, memory);
            throw new HypervisorException("Its use of memory has risen since its shrink was planned.");
        }
    }

    /// <summary>What has come free may have been cache, so only a fall changes what is available.</summary>
    private DriverSample Assumed(DriverSample brief)
    {
        var fall = (_whole!.Free - brief.Free)?.AtLeast(ByteSize.Zero);
        var isWindows = _whole.IsFromWindows;
        return brief with
        {
            Available = isWindows ? brief.Free + (_whole.Caches / 2) : _whole.Available - fall,
            Caches = isWindows ? _whole.Caches : null,
        };
    }

    private async Task AskAsync(CancellationToken cancellation)
    {
        var output = await MonitorAsync($"qom-get {Device} guest-stats", cancellation);
        _whole = output.StartsWith('{') ? Replies.Read(output, DriverSample.From) : null;
    }

    /// <summary>FreeBSD's driver sends no statistics, nor does Windows' without its service.</summary>
    private async Task<bool> ShowsDriverAsync(CancellationToken cancellation)
    {
        var output = await MonitorAsync($"info virtio-status {Device}/virtio-backend", cancellation);
        return output.Contains("VIRTIO_CONFIG_S_DRIVER_OK", StringComparison.Ordinal);
    }

    /// <summary>The rests vary, so that VMs which were found together do not all ask at once.</summary>
    private Task<string> MonitorAsync(string command, CancellationToken cancellation)
    {
        (_askedAt, _rest) = (time.GetTimestamp(), node.MonitorInterval * (0.5 + Random.Shared.NextDouble()));
        return node.Api.MonitorAsync(vm, command, cancellation);
    }
}
