using Balancer.Agent.Windows;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Tests.Windows;

/// <summary>A Windows guest of 1 GiB: 256 MiB in working sets and the kernel, and an LRU standby list.</summary>
internal sealed class ModelKernel : IWindowsKernel
{
    /// <summary>The model reads in clusters of this many pages.</summary>
    public const int Cluster = 16;

    private const uint Active = 256 * 256;
    private const uint StandbyRoom = 768 * 256;
    private const int NormalPriority = 5;

    private readonly LinkedList<long> _order = [];
    private readonly Dictionary<long, LinkedListNode<long>> _standby = [];
    private Action<HardFault>? _onFault;

    // They start near the top, so that every test sees them wrap.
    private PerformanceInformation _counters =
        new() { PagesRead = uint.MaxValue - 1000, TransitionFaults = uint.MaxValue };
    private MemoryLists _lists;
    private double _uptime = 1000;

    public bool IsPrivileged { get; init; } = true;

    /// <summary>False as on Windows Server, where partmgr's EnableCounterForIoctl is not set.</summary>
    public bool HasDiskCounters { get; init; } = true;

    public void Touch(long cluster)
    {
        if (_standby.Remove(cluster, out var node))
        {
            _order.Remove(node);
            _counters.TransitionFaults += Cluster;
        }
        else
        {
            Load(cluster);
        }

        _standby[cluster] = _order.AddLast(cluster);
    }

    public void Pass(double seconds) => _uptime += seconds;

    public KernelReading Read()
    {
        _lists.Standby[NormalPriority] = (ulong)_standby.Count * Cluster;
        _lists.Zeroed = StandbyRoom - _lists.Standby[NormalPriority];
        (_counters.AvailablePages, _counters.NonPagedPoolPages) = (StandbyRoom, Active / 4);
        (_counters.CommittedPages, _counters.CommitLimit) = (Active, 8 * Active);
        return new KernelReading(_uptime, ByteSize.FromGiB(1), _counters)
        {
            Lists = IsPrivileged ? _lists : null,
            DiskReads = HasDiskCounters ? (_counters.PageReadRequests, _counters.PageReadRequests * 0.0005) : null,
        };
    }

    public IDisposable Trace(Action<HardFault> onFault)
    {
        _onFault = IsPrivileged ? onFault : throw new IOException("Access is denied.");
        return this;
    }

    public void Dispose() => _onFault = null;

    private void Load(long cluster)
    {
        if (_standby.Count * Cluster == StandbyRoom)
        {
            _standby.Remove(_order.First!.Value);
            _order.RemoveFirst();
            _lists.Repurposed[NormalPriority] += Cluster;
        }

        _counters.PagesRead += Cluster;
        _counters.PageReadRequests++;
        _onFault?.Invoke(new HardFault(File: 1, cluster * Cluster * 4096, Cluster * 4096));
    }
}
