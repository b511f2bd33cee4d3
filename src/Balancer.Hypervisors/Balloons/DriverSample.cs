using System.Text.Json;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Balloons;

/// <summary>A balloon driver's figures as it sent them. One that is missing or junk is null.</summary>
/// <remarks>
/// The driver's total is left out. It follows the balloon in Linux, but not with deflate-on-oom nor in Windows, where
/// the balloon looks like memory in use. The VM's size less what is available means the same everywhere.
/// </remarks>
/// <param name="Update">When QEMU received it, in seconds of the host's clock. 0 if no driver has sent one.</param>
internal sealed record DriverSample(long Update)
{
    public ByteSize? Free { get; init; }

    public ByteSize? Available { get; init; }

    public ByteSize? Caches { get; init; }

    public ByteSize? SwappedIn { get; init; }

    public ByteSize? SwappedOut { get; init; }

    public long? MajorFaults { get; init; }

    /// <summary>This and the next three need QEMU 9.2 and Linux 6.12. libvirt does not pass them on.</summary>
    public long? OomKills { get; init; }

    public long? AllocationStalls { get; init; }

    public ByteSize? Scanned { get; init; }

    public ByteSize? Reclaimed { get; init; }

    /// <summary>Linux since 4.16, which always accepts deflate-on-oom. Only Windows sends the same figures.</summary>
    public bool IsFromLinux => Caches > ByteSize.Zero && Available - Free is not null && !IsFromWindows;

    /// <summary>No driver names its system, but Windows' makes up "available" by a sum of its own.</summary>
    public bool IsFromWindows => Caches > ByteSize.Zero && Available - Free == Caches / 2;

    /// <summary>Reads QEMU's guest-stats property.</summary>
    public static DriverSample From(JsonElement property)
    {
        property.TryGetProperty("stats", out var stats);
        return new DriverSample(Figure(property, "last-update") ?? 0)
        {
            Free = Amount("stat-free-memory"),
            Available = Amount("stat-available-memory"),
            Caches = Amount("stat-disk-caches"),
            SwappedIn = Amount("stat-swap-in"),
            SwappedOut = Amount("stat-swap-out"),
            MajorFaults = Figure(stats, "stat-major-faults"),
            OomKills = Figure(stats, "stat-oom-kills"),
            AllocationStalls = Figure(stats, "stat-alloc-stalls"),
            Scanned = Sum("stat-async-scans", "stat-direct-scans"),
            Reclaimed = Sum("stat-async-reclaims", "stat-direct-reclaims"),
        };

        // A sum that overflows is negative.
        ByteSize? Sum(string first, string second) =>
            Amount(first) + Amount(second) is { Bytes: >= 0 } sum ? sum : null;

        ByteSize? Amount(string name) => Figure(stats, name) is { } bytes ? new ByteSize(bytes) : null;
    }

    /// <summary>Gives each figure the one meaning that the planner knows.</summary>
    /// <param name="ceiling">An amount of memory beyond this is junk.</param>
    public BalloonStatistics Normalise(ByteSize ceiling)
    {
        var free = Free <= ceiling ? Free : null;
        if (IsFromWindows)
        {
            // Its "free" includes the standby cache, its "available" adds memory that is in use, and its "swapped in"
            // counts every page of any file that a fault reads, so "swapped out" has nothing to be set against.
            return new BalloonStatistics { Available = free, MajorFaults = MajorFaults };
        }

        return new BalloonStatistics
        {
            Free = free,

            // Linux before 4.6 does not say how much of its cache it could drop, so none of it counts.
            Available = Available is null ? free : (Available <= ceiling ? Available : null),
            MajorFaults = MajorFaults,
            SwappedIn = SwappedIn,
            SwappedOut = SwappedOut,
            OomKills = OomKills,
            AllocationStalls = AllocationStalls,
            Scanned = Scanned,
            Reclaimed = Reclaimed,
        };
    }

    /// <summary>QEMU writes "not given" as -1 or as 2^64 - 1.</summary>
    private static long? Figure(JsonElement parent, string name) =>
        parent.ValueKind == JsonValueKind.Object
        && parent.TryGetProperty(name, out var value)
        && value.ValueKind == JsonValueKind.Number
        && value.TryGetInt64(out var figure)
        && figure >= 0
            ? figure
            : null;
}
