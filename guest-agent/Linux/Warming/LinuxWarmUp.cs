using Balancer.Agent.Linux.Cache;
using Balancer.Agent.Linux.Processes;
using Balancer.Curves.Building;
using Balancer.Curves.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Warming;

/// <summary>Reads back what <see cref="WarmUp"/> chooses, one batch at a time.</summary>
internal sealed class LinuxWarmUp
{
    private const int MostFilesRemembered = 1024;

    private readonly WarmUp _choice = new();
    private readonly SwapReader _swapReader = new();
    private readonly Dictionary<ulong, FileUser> _users = [];
    private readonly SwapSensor _swap;
    private readonly int _stride;
    private readonly Func<int, bool> _isInContainer;
    private Task _reading = Task.CompletedTask;

    /// <param name="isInContainer">Whether a thread belongs to a container that the agent measures.</param>
    public LinuxWarmUp(SwapSensor swap, int stride, Func<int, bool> isInContainer)
    {
        (_swap, _stride, _isInContainer) = (swap, stride, isInContainer);
        swap.Reloaded += NoteSwapReload;
        swap.Evicted += NoteEviction;
    }

    /// <summary>The threads that have read for it, whose loads and evictions are not the guest's.</summary>
    public OwnThreads Threads { get; } = new();

    public void NoteEviction() => _choice.NoteEviction();

    /// <summary>A miss by this thread brought back a sampled page.</summary>
    public void NoteFileReload(FileRange page, int thread)
    {
        if (_users.Count >= MostFilesRemembered)
        {
            _users.Clear();
        }

        _users[page.File] = new FileUser(thread, page.Device, page.Inode);
        _choice.NoteReload(WarmUp.Around((long)page.First, _stride, PageRegion.OfFile(page.File, long.MaxValue)));
    }

    /// <inheritdoc cref="WarmUp.Observe"/>
    public void Observe(MemoryLevels levels, Activity sinceBoot, StallLevel stall) =>
        _choice.Observe(levels, sinceBoot, stall);

    /// <summary>Reading waits for the disk, so it runs on another thread.</summary>
    public void Step(MemoryLevels levels)
    {
        if (!_reading.IsCompleted)
        {
            return;
        }

        var files = new OpenFiles(_users, _isInContainer);
        var regions = _choice.Choose(levels, region => OnDisk(region, files));
        if (regions.Count > 0)
        {
            _reading = Task.Run(() => Read(regions, files));
        }
    }

    private void NoteSwapReload(PageRegion region)
    {
        if (!_swapReader.IsRefused)
        {
            _choice.NoteReload(region);
        }
    }

    private ByteSize OnDisk(PageRegion region, OpenFiles files) =>
        region.File is { } file ? files.Open(file)?.OnDisk(region) ?? ByteSize.Zero : _swap.InSwap(region);

    private void Read(List<PageRegion> regions, OpenFiles files)
    {
        using var closing = files;
        Threads.AddCurrent();
        foreach (var region in regions)
        {
            if (region.File is { } file)
            {
                files.Opened(file)?.Read(region);
            }
            else
            {
                _swapReader.Read(region);
            }
        }
    }
}
