using Balancer.Core.Sizes;

namespace Balancer.Simulation.Disks;

/// <summary>One guest's use of a shared disk: it waits for its page-ins, while its page-outs queue up.</summary>
internal sealed class SharedDiskPort(SeekingDisk disk, double weight, double pagesPerRead, double locality)
{
    /// <summary>A fault's way through the guest and its hypervisor.</summary>
    private const double ThinkTime = 200e-6;

    private const int PagesPerWrite = 64;

    /// <summary>With more writes than this on their way, reclaim waits.</summary>
    private const int MostWritesQueued = 16;

    private readonly DiskClient _reads = disk.Add(new DiskClient(weight, ThinkTime)
    {
        RequestBytes = pagesPerRead * ByteSize.BytesPerPage,
        Locality = locality,
    });

    private readonly DiskClient _writes = disk.Add(new DiskClient(weight, thinkTime: null)
    {
        RequestBytes = PagesPerWrite * ByteSize.BytesPerPage,
    });

    private double _accounted;

    public double Now { get; set; }

    public bool IsReading => _reads.IsBusy;

    public bool IsCongested => _writes.Backlog > MostWritesQueued;

    public void Read(double requests) => _reads.Submit(Now, requests);

    public void Write(double pages) => _writes.Submit(Now, pages / PagesPerWrite);

    /// <summary>The time that reads have taken since the last call.</summary>
    public double TakeWaitingTime()
    {
        var waited = _reads.WaitingTime - _accounted;
        _accounted = _reads.WaitingTime;
        return waited;
    }
}
