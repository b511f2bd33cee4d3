using System.Runtime.InteropServices;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>A connection to the daemon. Its calls block, some of them without limit.</summary>
internal sealed unsafe partial class LibvirtConnection : IDisposable
{
    private readonly nint _handle;
    private int? _subscription;

    private LibvirtConnection(nint handle) => _handle = handle;

    public static LibvirtConnection Open(string uri)
    {
        try
        {
            LibvirtException.Check(Native.Initialize(), "start libvirt's client library");
        }
        catch (DllNotFoundException exception)
        {
            throw new HypervisorException(
                $"libvirt is not installed: {Native.Library} cannot be loaded. "
                + "Install it, or list plain QEMU guests in a configuration.",
                exception);
        }

        Native.SetErrorFunc(0, &KeepQuiet);
        RebootEvents.Prepare();
        var handle = Native.ConnectOpen(uri);
        return handle != 0 ? new LibvirtConnection(handle) : throw LibvirtException.Last($"reach libvirt at {uri}");
    }

    /// <summary>Feeds <see cref="RebootEvents"/> until the connection ends. A second call does nothing.</summary>
    public void WatchReboots() => _subscription ??= RebootEvents.Subscribe(_handle);

    /// <summary>Every domain that has a process, paused ones too.</summary>
    public List<DomainRun> ListRunning()
    {
        var count = LibvirtException.Check(
            Native.ConnectListAllDomains(_handle, out var handles, Native.ListActive), "list libvirt's domains");
        var runs = new List<DomainRun>(count);
        for (var index = 0; index < count; index++)
        {
            using var domain = new Domain(handles[index]);
            if (domain.Run is { } run)
            {
                runs.Add(run);
            }
        }

        NativeMemory.Free(handles);
        return runs;
    }

    /// <summary>Null if there is no domain of this name, running or not.</summary>
    public Domain? Find(string name)
    {
        var handle = Native.DomainLookupByName(_handle, name);
        if (handle != 0)
        {
            return new Domain(handle);
        }

        var error = LibvirtException.Last("look the domain up in libvirt");
        return error.Code == Native.ErrorNoDomain ? null : throw error;
    }

    /// <summary>What was meant for one run must not reach the next.</summary>
    public Domain Require(DomainRun run)
    {
        var domain = Find(run.Name);
        if (domain?.Run == run)
        {
            return domain;
        }

        domain?.Dispose();
        throw new HypervisorException("It has stopped.");
    }

    public void Dispose()
    {
        if (_subscription is { } subscription)
        {
            _ = Native.ConnectDomainEventDeregisterAny(_handle, subscription);
        }

        _ = Native.ConnectClose(_handle);
    }

    /// <summary>The default handler prints each error to standard error.</summary>
    [UnmanagedCallersOnly]
    private static void KeepQuiet(nint userData, nint error)
    {
    }
}
