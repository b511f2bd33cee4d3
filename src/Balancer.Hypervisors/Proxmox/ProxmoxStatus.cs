using System.Text.Json;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>What matters here of a VM's status/current.</summary>
internal sealed record ProxmoxStatus(long? ProcessId, ByteSize Memory)
{
    /// <summary>What the guest has. Null if it has no balloon, or its QEMU did not answer.</summary>
    public ByteSize? Size { get; init; }

    /// <summary>The option "balloon": the owner's minimum, and the size that Proxmox asks for at the start.</summary>
    public ByteSize? Minimum { get; init; }

    /// <summary>pvestatd moves every VM that has a minimum, unless its shares are 0.</summary>
    public bool IsAutoBallooned { get; init; }

    public ResizeObstacle? RunObstacle { get; init; }

    /// <summary>A few of the driver's figures. Null unless a driver has taken the device up and sent some.</summary>
    public DriverSample? Sample { get; init; }

    public long? MinorFaults { get; init; }

    public DiskCounters? Disk { get; init; }

    public IReadOnlyList<string> Tags { get; init; } = [];

    /// <summary>The list with full=1 has the same figures for each VM.</summary>
    public static Dictionary<string, ProxmoxStatus> AllIn(JsonElement list) => list.EnumerateArray()
        .Where(vm => vm.Text("status") == "running")
        .DistinctBy(vm => vm.Required("vmid"))
        .ToDictionary(vm => $"{vm.Required("vmid")}", From);

    public static ProxmoxStatus From(JsonElement status)
    {
        var minimum = SizeOf("balloon_min");
        var read = new ProxmoxStatus(status.Number("pid"), CredibleSize.Of("maxmem", status.Required("maxmem")))
        {
            Size = SizeOf("balloon"),
            Minimum = minimum,
            IsAutoBallooned = minimum is not null && status.Number("shares") != 0,
            RunObstacle = FindRunObstacle(status.Text("lock"), status.Text("qmpstatus")),
            Disk = status.TryGetProperty("blockstat", out var drives) && drives.ValueKind == JsonValueKind.Object
                ? BlockStatistics.Total([.. drives.EnumerateObject().Select(drive => drive.Value)])
                : null,
            Tags = TagList.Of((status.Text("tags") ?? "").Split(';', ',', ' ')),
        };
        if (!status.TryGetProperty("ballooninfo", out var info) || Figure(info, "last_update") is not { } update)
        {
            return read;
        }

        var sample = new DriverSample(update)
        {
            Free = Figure(info, "free_mem") is { } free ? new ByteSize(free) : null,
            SwappedIn = Figure(info, "mem_swapped_in") is { } swapped ? new ByteSize(swapped) : null,
            SwappedOut = Figure(info, "mem_swapped_out") is { } written ? new ByteSize(written) : null,
            MajorFaults = Figure(info, "major_page_faults"),
        };
        return read with { Sample = sample, MinorFaults = Figure(info, "minor_page_faults") };

        ByteSize? SizeOf(string name) => status.Number(name) is { } bytes ? CredibleSize.Of(name, bytes) : null;
    }

    /// <summary>
    /// Proxmox passes no events on. But a reset takes the driver's figures away, and a new kernel counts from zero.
    /// Windows' counters wrap, so one of them alone proves nothing.
    /// </summary>
    public bool ShowsRebootSince(ProxmoxStatus earlier) =>
        earlier.Sample is not null
        && (Sample is null || (Sample.MajorFaults < earlier.Sample.MajorFaults && MinorFaults < earlier.MinorFaults));

    /// <summary>These come from the guest, so junk among them is no fault of the reply.</summary>
    private static long? Figure(JsonElement info, string name) =>
        long.TryParse(info.Text(name), out var figure) && figure >= 0 ? figure : null;

    private static ResizeObstacle? FindRunObstacle(string? heldLock, string? state) => (heldLock, state) switch
    {
        ("migrate", _) or (_, "inmigrate" or "finish-migrate" or "postmigrate") => ResizeObstacle.Migrating,
        (not null, _) => ResizeObstacle.InJob,
        (_, "running") => null,
        (_, "prelaunch") => ResizeObstacle.Starting,
        (_, "shutdown") => ResizeObstacle.Stopping,
        _ => ResizeObstacle.Paused,
    };
}
