using System.Runtime.InteropServices;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>libvirt's C interface, as on 64-bit Linux. The library is loaded by the first call, not at start.</summary>
internal static unsafe partial class Native
{
    public const string Library = "libvirt.so.0";

    public const string QemuLibrary = "libvirt-qemu.so.0";

    public const uint ListActive = 1;
    public const uint AffectLive = 1;
    public const uint AffectConfig = 2;
    public const uint XmlInactive = 2;
    public const int UuidStringBytes = 37;

    public const int ErrorNoDomain = 42;
    public const int ErrorOperationUnsupported = 84;
    public const int ErrorInternal = 1;
    public const int ErrorAgentCommandFailed = 113;

    [LibraryImport(Library, EntryPoint = "virInitialize")]
    public static partial int Initialize();

    [LibraryImport(Library, EntryPoint = "virSetErrorFunc")]
    public static partial void SetErrorFunc(nint userData, delegate* unmanaged<nint, nint, void> handler);

    [LibraryImport(Library, EntryPoint = "virGetLastErrorCode")]
    public static partial int GetLastErrorCode();

    /// <summary>The string belongs to the library.</summary>
    [LibraryImport(Library, EntryPoint = "virGetLastErrorMessage")]
    public static partial nint GetLastErrorMessage();

    [LibraryImport(Library, EntryPoint = "virEventRegisterDefaultImpl")]
    public static partial int EventRegisterDefaultImpl();

    [LibraryImport(Library, EntryPoint = "virEventRunDefaultImpl")]
    public static partial int EventRunDefaultImpl();

    [LibraryImport(Library, EntryPoint = "virConnectDomainEventRegisterAny")]
    public static partial int ConnectDomainEventRegisterAny(
        nint connection,
        nint domain,
        int eventId,
        delegate* unmanaged<nint, nint, nint, void> callback,
        nint opaque,
        nint freeOpaque);

    [LibraryImport(Library, EntryPoint = "virConnectDomainEventDeregisterAny")]
    public static partial int ConnectDomainEventDeregisterAny(nint connection, int subscription);

    [LibraryImport(Library, EntryPoint = "virConnectOpen", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint ConnectOpen(string uri);

    [LibraryImport(Library, EntryPoint = "virConnectClose")]
    public static partial int ConnectClose(nint connection);

    /// <summary>The caller frees each domain, and the array.</summary>
    [LibraryImport(Library, EntryPoint = "virConnectListAllDomains")]
    public static partial int ConnectListAllDomains(nint connection, out nint* domains, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainLookupByName", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint DomainLookupByName(nint connection, string name);

    [LibraryImport(Library, EntryPoint = "virDomainFree")]
    public static partial int DomainFree(nint domain);

    /// <summary>The string belongs to the domain.</summary>
    [LibraryImport(Library, EntryPoint = "virDomainGetName")]
    public static partial nint DomainGetName(nint domain);

    [LibraryImport(Library, EntryPoint = "virDomainGetID")]
    public static partial uint DomainGetId(nint domain);

    [LibraryImport(Library, EntryPoint = "virDomainGetUUIDString")]
    public static partial int DomainGetUuidString(nint domain, byte* buffer);

    [LibraryImport(Library, EntryPoint = "virDomainIsPersistent")]
    public static partial int DomainIsPersistent(nint domain);

    [LibraryImport(Library, EntryPoint = "virDomainGetState")]
    public static partial int DomainGetState(nint domain, out int state, out int reason, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainGetJobInfo")]
    public static partial int DomainGetJobInfo(nint domain, out JobInfo info);

    /// <summary>The string belongs to the caller, so the marshaller is right to free it.</summary>
    [LibraryImport(Library, EntryPoint = "virDomainGetXMLDesc", StringMarshalling = StringMarshalling.Utf8)]
    public static partial string? DomainGetXmlDesc(nint domain, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainMemoryStats")]
    public static partial int DomainMemoryStats(nint domain, [Out] MemoryStat[] stats, uint count, uint flags);

    /// <summary>An empty name stands for the sum of all disks.</summary>
    [LibraryImport(Library, EntryPoint = "virDomainBlockStatsFlags", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int DomainBlockStatsFlags(
        nint domain, string disk, TypedParameter* parameters, ref int count, uint flags);

    /// <summary>The string belongs to the caller.</summary>
    [LibraryImport(QemuLibrary, EntryPoint = "virDomainQemuAgentCommand", StringMarshalling = StringMarshalling.Utf8)]
    public static partial string? DomainQemuAgentCommand(nint domain, string command, int seconds, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainSetMemoryStatsPeriod")]
    public static partial int DomainSetMemoryStatsPeriod(nint domain, int seconds, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainSetMemoryFlags")]
    public static partial int DomainSetMemoryFlags(nint domain, nuint kib, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainAttachDeviceFlags", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int DomainAttachDeviceFlags(nint domain, string xml, uint flags);

    [LibraryImport(Library, EntryPoint = "virDomainUpdateDeviceFlags", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int DomainUpdateDeviceFlags(nint domain, string xml, uint flags);

    [StructLayout(LayoutKind.Sequential)]
    internal struct MemoryStat
    {
        public MemoryTag Tag;
        public ulong Value;
    }

    /// <summary>Block statistics are all of one type, a signed 64-bit figure.</summary>
    [StructLayout(LayoutKind.Sequential)]
    internal struct TypedParameter
    {
        public fixed byte Name[80];
        public int Type;
        public long Value;
    }

    /// <summary>The type is followed by eleven 64-bit figures of progress.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 96)]
    internal struct JobInfo
    {
        public int Type;
    }
}

/// <summary>The tags of virDomainMemoryStats that are used. Amounts are in KiB.</summary>
internal enum MemoryTag
{
    SwapIn = 0,
    SwapOut = 1,
    MajorFaults = 2,
    Unused = 4,
    Actual = 6,

    /// <summary>Linux's MemAvailable. What libvirt calls "available" is MemTotal.</summary>
    Usable = 8,
    LastUpdate = 9,
    DiskCaches = 10,
}
