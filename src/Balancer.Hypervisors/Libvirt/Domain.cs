using System.Runtime.InteropServices;
using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Hypervisors.VirtioMem;
using static Balancer.Hypervisors.Libvirt.LibvirtException;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>Each start of a domain gets another id.</summary>
internal sealed record DomainRun(string Name, string Uuid, uint Id) : VmRun(Name);

/// <summary>The running domain, or the definition that its next start will use.</summary>
internal enum DomainCopy
{
    Live,
    Persistent,
}

/// <summary>A handle to a domain. Its calls block.</summary>
internal sealed partial class Domain(nint handle) : IDisposable
{
    private const uint NoId = uint.MaxValue;
    private const int NoJob = 0;
    private const int MemoryTagCount = 13;

    private const int StateRunning = 1;
    private const int StateBlocked = 2;
    private const int StatePaused = 3;
    private const int StateShuttingDown = 4;
    private const int PausedForMigration = 2;
    private const int PausedStartingUp = 11;
    private const int PausedForPostCopy = 12;

    /// <summary>As of the moment at which the handle was made. Null if the domain was not running.</summary>
    public unsafe DomainRun? Run
    {
        get
        {
            var uuid = stackalloc byte[Native.UuidStringBytes];
            Check(Native.DomainGetUuidString(handle, uuid), "read the domain's UUID");
            var name = Marshal.PtrToStringUTF8(Native.DomainGetName(handle))!;
            var id = Native.DomainGetId(handle);
            return id == NoId ? null : new DomainRun(name, Marshal.PtrToStringUTF8((nint)uuid)!, id);
        }
    }

    public bool IsPersistent() => Check(Native.DomainIsPersistent(handle), "ask whether the domain is defined") == 1;

    /// <summary>Null if it is running. This asks nothing of QEMU.</summary>
    public ResizeObstacle? ReadStateObstacle()
    {
        Check(Native.DomainGetState(handle, out var state, out var reason, 0), "read the domain's state");
        return (state, reason) switch
        {
            (StateRunning or StateBlocked, _) => null,
            (StatePaused, PausedForMigration or PausedForPostCopy) => ResizeObstacle.Migrating,
            (StatePaused, PausedStartingUp) => ResizeObstacle.Starting,
            (StateShuttingDown, _) => ResizeObstacle.Stopping,
            _ => ResizeObstacle.Paused,
        };
    }

    /// <summary>Whether a migration, save, dump or backup is under way.</summary>
    public bool HasJob()
    {
        if (Native.DomainGetJobInfo(handle, out var job) >= 0)
        {
            return job.Type != NoJob;
        }

        // The destination of a migration refuses to describe it.
        var error = Last("read the domain's job");
        return error.Code == Native.ErrorOperationUnsupported ? true : throw error;
    }

    /// <summary>This asks nothing of QEMU.</summary>
    public DomainXml Describe(DomainCopy copy) => DomainXml.Parse(
        Native.DomainGetXmlDesc(handle, copy == DomainCopy.Live ? 0 : Native.XmlInactive)
        ?? throw Last("read the domain's XML"));

    public Dictionary<MemoryTag, ulong> ReadMemory()
    {
        var stats = new Native.MemoryStat[MemoryTagCount];
        var count = Check(Native.DomainMemoryStats(handle, stats, MemoryTagCount, 0), "read the domain's balloon");
        return stats.Take(count).ToDictionary(stat => stat.Tag, stat => stat.Value);
    }

    /// <summary>Null if libvirt cannot give them, which is no reason to leave the domain unbalanced.</summary>
    public unsafe DiskCounters? ReadDisks()
    {
        const int MostFigures = 16;

        var parameters = stackalloc Native.TypedParameter[MostFigures];
        var count = MostFigures;
        if (Native.DomainBlockStatsFlags(handle, "", parameters, ref count, 0) < 0)
        {
            return null;
        }

        Dictionary<string, long?> figures = [];
        for (var one = parameters; one < parameters + count; one++)
        {
            figures[Marshal.PtrToStringUTF8((nint)one->Name)!] = one->Value >= 0 ? one->Value : null;
        }

        return BlockStatistics.Of(
            figures.GetValueOrDefault("rd_operations"),
            figures.GetValueOrDefault("rd_bytes"),
            figures.GetValueOrDefault("rd_total_times"));
    }

    public string AskQemuAgent(string request, int seconds) =>
        Native.DomainQemuAgentCommand(handle, request, seconds, 0) ?? throw Last("ask qemu-guest-agent");

    public void SetStatisticsPeriod(int seconds) =>
        Check(Native.DomainSetMemoryStatsPeriod(handle, seconds, Native.AffectLive), "turn balloon statistics on");

    public void SetSize(ByteSize size) =>
        Check(Native.DomainSetMemoryFlags(handle, (nuint)(size.Bytes / 1024), Native.AffectLive), "resize the domain");

    public void Request(MemoryDevice device) => Check(
        Native.DomainUpdateDeviceFlags(handle, DomainXml.UpdateOf(device), Native.AffectLive),
        "resize the domain's virtio-mem device");

    public void Attach(string deviceXml, DomainCopy copy, string action) => Check(
        Native.DomainAttachDeviceFlags(
            handle, deviceXml, copy == DomainCopy.Live ? Native.AffectLive : Native.AffectConfig),
        action);

    public void Dispose() => _ = Native.DomainFree(handle);
}
