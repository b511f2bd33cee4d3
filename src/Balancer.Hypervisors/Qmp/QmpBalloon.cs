using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;

namespace Balancer.Hypervisors.Qmp;

/// <summary>A VM's virtio-balloon device: its statistics, and whether a driver in the guest has taken it up.</summary>
internal sealed class QmpBalloon(QmpConnection connection, string path, TimeProvider time)
{
    private const int StatisticsIntervalSeconds = 1;

    /// <summary>For this long, a new sample is proof enough of a driver.</summary>
    private static readonly TimeSpan SampleProvesDriverFor = TimeSpan.FromSeconds(3);

    /// <summary>After this long without a sample, another client may have changed the interval.</summary>
    private static readonly TimeSpan SampleOverdueAfter = TimeSpan.FromSeconds(10);

    private long? _armedAt;

    public SampleWatch Samples { get; } = new(time);

    public bool DeflatesOnOom { get; private set; }

    public async Task RefreshStatisticsAsync(ByteSize ceiling, CancellationToken cancellation)
    {
        if (_armedAt is not { } armedAt
            || time.GetElapsedTime(Math.Max(armedAt, Samples.Latest?.SeenAt ?? armedAt)) >= SampleOverdueAfter)
        {
            await connection.SetPropertyAsync(
                path, "guest-stats-polling-interval", StatisticsIntervalSeconds, cancellation);
            var deflates = await connection.GetPropertyAsync(path, "deflate-on-oom", cancellation);
            (_armedAt, DeflatesOnOom) = (time.GetTimestamp(), deflates.ValueKind == JsonValueKind.True);
        }

        Samples.Note(DriverSample.From(await connection.GetPropertyAsync(path, "guest-stats", cancellation)), ceiling);
    }

    public async Task<bool> HasDriverAsync(CancellationToken cancellation)
    {
        if (Samples.Latest is { } sample && time.GetElapsedTime(sample.SeenAt) < SampleProvesDriverFor)
        {
            return true;
        }

        // A Windows driver without its service sends no statistics, and those of a rebooted guest stay behind.
        // Where QEMU cannot tell, Linux sends a first sample as soon as its driver loads.
        return await StatusShowsAsync("status", "VIRTIO_CONFIG_S_DRIVER_OK", cancellation) ?? Samples.LastUpdate > 0;
    }

    public async Task<bool> DriverDeflatesOnOomAsync(CancellationToken cancellation) =>
        DeflatesOnOom
        && (await StatusShowsAsync("guest-features", "VIRTIO_BALLOON_F_DEFLATE_ON_OOM", cancellation)
            ?? Samples.IsFromLinux);

    /// <summary>Null before QEMU 7.2, which lacks the command.</summary>
    private async Task<bool?> StatusShowsAsync(string member, string flag, CancellationToken cancellation)
    {
        try
        {
            var device = await connection.ExecuteAsync(
                "x-query-virtio-status", new() { ["path"] = $"{path}/virtio-backend" }, cancellation);
            return device.TryGetProperty(member, out var flags)
                && flags.GetRawText().Contains(flag, StringComparison.Ordinal);
        }
        catch (QmpErrorException)
        {
            return null;
        }
    }
}
