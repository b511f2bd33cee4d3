using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Simulation.Disks;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Guests;

/// <summary>
/// A guest's paging and its balloon, with the counters that Linux keeps of them. Times are in seconds, and pages
/// are simulated ones.
/// </summary>
internal sealed class GuestKernel
{
    /// <summary>The balloon gets nowhere once the load has only this many pages left.</summary>
    private const int LeastRoom = 8;

    private readonly ScenarioVm _vm;
    private readonly GuestCosts _costs;
    private readonly PagingDisk _disk;
    private readonly bool[] _wasEvicted;
    private readonly int _stride;
    private SharedDiskPort? _shared;
    private Totals _totals;
    private double _balloonSeconds;

    /// <summary>Fills the load's memory at full size and then shrinks, as the lab does before a run.</summary>
    /// <param name="otherUse">Memory that is lost to the load besides the guest's overhead.</param>
    public GuestKernel(ScenarioVm vm, int pages, ByteSize size, ByteSize otherUse)
    {
        (_vm, _costs, Scale) = (vm, new GuestCosts(vm), new PageScale(vm.Memory));
        _stride = Scale.Stride;
        _disk = new PagingDisk(vm.DiskIops, vm.DiskSeconds);
        _wasEvicted = new bool[pages];
        Memory = new PagedMemory(Math.Max(Scale.PagesIn(vm.Memory), LeastRoom), pages);
        Overhead = vm.Overhead + otherUse;
        Size = Target = size;

        // What is only held is the oldest. Of files that memory cannot hold, the end is what was read last.
        var keepsEnd = vm.Load.ReadsFiles && pages > Memory.Frames;
        for (var filled = Math.Min(pages, Memory.Frames); filled > 0; filled--)
        {
            MakeRoom(frames: 1);
            Memory.Load(keepsEnd ? pages - filled : filled - 1, now: -1, isDirty: !vm.Load.ReadsFiles);
        }

        _totals = default;
    }

    public event Action<int>? PageLoaded;

    public event Action<int>? PageReadBack;

    public event Action<int>? PageEvicted;

    /// <summary>Raised for each reference, after the load that it caused.</summary>
    public event Action<int>? PageUsed;

    public PageScale Scale { get; }

    public PagedMemory Memory { get; }

    public ByteSize Overhead { get; }

    public ByteSize Size { get; private set; }

    public ByteSize Target { get; set; }

    public ByteSize Resident => Scale.SizeOf(Memory.Resident);

    public ByteSize Free => Size.Beyond(Overhead + Resident);

    public ByteSize Anonymous => _vm.Load.ReadsFiles ? ByteSize.Zero : Resident;

    public ByteSize SwappedOut => _vm.Load.ReadsFiles ? ByteSize.Zero : Scale.SizeOf(Memory.Pages - Memory.Resident);

    /// <summary>The pages that the agent has asked to have back from disk.</summary>
    public Queue<int> ToReadBack { get; } = [];

    public ByteSize BalloonLimit => _vm.Balloon == BalloonKind.HyperV
        ? Overhead + Anonymous + HyperVBalloon.Reserve(_vm.Memory)
        : ByteSize.Zero;

    public double MemoryStall => _totals.MemoryStall;

    public double IoStall => _totals.Waiting;

    /// <summary>Whether its load waits for a shared disk, whose time is not known in advance.</summary>
    public bool IsBlocked => _shared is { IsReading: true } or { IsCongested: true };

    private int Room => Math.Clamp((int)((Size - Overhead).Pages / _stride), LeastRoom, Memory.Frames);

    public Activity ActivityAt(double uptime)
    {
        var (files, swap) = _vm.Load.ReadsFiles ? (_totals.Misses, 0.0) : (0.0, _totals.Misses);
        return new Activity
        {
            Seconds = uptime,
            BusySeconds = _totals.User + _totals.Kernel,
            UserSeconds = _totals.User,
            KernelSeconds = _totals.Kernel,
            IoWaitSeconds = _totals.Waiting,
            IoStallSeconds = _totals.Waiting,
            MemoryStallSeconds = _totals.MemoryStall,
            DiskReads = _totals.Misses * _costs.RequestsPerMiss,
            DiskReadSeconds = _totals.Waiting,
            FilePagesRead = files,
            FileRefaults = _vm.Load.ReadsFiles ? _totals.Refaults : 0,
            FileEvictions = _vm.Load.ReadsFiles ? _totals.Evictions : 0,
            SwapMisses = swap,
            SwapWaits = swap * _costs.RequestsPerMiss,
            PageFaults = swap,
        };
    }

    /// <summary>Has it page to that disk in place of its own.</summary>
    public void Share(SeekingDisk disk)
    {
        var locality = _vm.Load.Pattern == AccessPattern.Loop ? 1 : 0;
        _shared = new SharedDiskPort(disk, _vm.Limits.Weight, 1 / _costs.RequestsPerMiss, locality);
    }

    public void CatchUpWithDisk(double now)
    {
        _shared?.Now = now;
        NoteWaiting(_shared?.TakeWaitingTime() ?? 0);
    }

    /// <summary>Counts processor time that is not for paging.</summary>
    public void Compute(double user, double kernel)
    {
        _totals.User += user;
        _totals.Kernel += kernel;
    }

    /// <returns>The time lost to paging.</returns>
    public double Touch(int page, double now)
    {
        var isHit = Memory.TryTouch(page, now, _costs.Writes);
        var lost = isHit ? 0 : Fault(page, now, _costs.PageIn, _costs.RequestsPerMiss, PageLoaded);
        PageUsed?.Invoke(page);
        return lost;
    }

    /// <returns>The time for which the load waits, since its own faults queue behind these reads.</returns>
    public double ReadBack(int page, double now) => Memory.Holds(page) || Memory.Resident >= Room
        ? 0
        : Fault(page, now, _costs.ReadBack, _costs.RequestsPerReadBack, PageReadBack);

    public void MoveBalloon(double seconds)
    {
        var target = Target.AtLeast(Overhead + Scale.SizeOf(LeastRoom)).AtMost(_vm.Memory);
        target = target.AtLeast(BalloonLimit.AtMost(Size));
        if (target >= Size)
        {
            Size = target.AtMost(Size + ByteSize.FromPages(seconds / _costs.Deflate));
            _balloonSeconds = 0;
            return;
        }

        _balloonSeconds = Math.Min(_balloonSeconds, 0) + seconds;
        while (_balloonSeconds > 0 && Size > target && _shared is not { IsCongested: true })
        {
            Size = target.AtLeast(Size - Scale.SizeOf(1));
            _balloonSeconds -= (_costs.Inflate * _stride) + MakeRoom(frames: 0);
        }
    }

    private double Fault(int page, double now, double secondsPerPage, double requestsPerPage, Action<int>? onLoaded)
    {
        var reclaiming = MakeRoom(frames: 1);
        var working = secondsPerPage * _stride;
        var waiting = _shared is null ? _disk.Wait(now + reclaiming + working, requestsPerPage * _stride) : 0;
        _shared?.Read(requestsPerPage * _stride);
        Memory.Load(page, now, _costs.Writes);
        onLoaded?.Invoke(page);

        _totals.Misses += _stride;
        _totals.Refaults += _wasEvicted[page] ? _stride : 0;
        _totals.Kernel += working;
        _totals.MemoryStall += _vm.Load.ReadsFiles ? 0 : working;
        NoteWaiting(waiting);
        return reclaiming + working + waiting;
    }

    /// <summary>Linux counts a wait for swap as memory pressure, and a wait for a file hardly ever.</summary>
    private void NoteWaiting(double seconds)
    {
        _totals.Waiting += seconds;
        _totals.MemoryStall += _vm.Load.ReadsFiles ? 0 : seconds;
    }

    /// <returns>The time that reclaim took.</returns>
    private double MakeRoom(int frames)
    {
        var seconds = 0.0;
        while (Memory.Resident + frames > Room)
        {
            seconds += (_costs.Reclaim + (Memory.OldestIsDirty ? _costs.SwapOut : 0)) * _stride;
            _shared?.Write(Memory.OldestIsDirty ? _stride : 0);
            var page = Memory.EvictOldest();
            _wasEvicted[page] = true;
            _totals.Evictions += _stride;
            PageEvicted?.Invoke(page);
        }

        _totals.Kernel += seconds;
        _totals.MemoryStall += seconds;
        return seconds;
    }

    /// <summary>Seconds, and counts of real pages.</summary>
    private struct Totals
    {
        public double User;
        public double Kernel;
        public double Waiting;
        public double MemoryStall;
        public double Misses;
        public double Refaults;
        public double Evictions;
    }
}
