using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Processes;
using Balancer.Agent.Sensing;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Warming;

/// <summary>Reads back what <see cref="WarmUp"/> chooses, one batch at a time.</summary>
internal sealed class LinuxWarmUp : ISensor
{
    private const int MostFilesRemembered = 1024;

    private readonly WarmUp _choice = new();
    private readonly SwapReader _swapReader = new();
    private readonly Dictionary<ulong, FileUser> _users = [];
    private readonly SwapSensor _swap;
    private readonly int _stride;
    private readonly Func<OpenFiles> _newBatch;
    private Task _reading = Task.CompletedTask;

    public LinuxWarmUp(string root, SwapSensor swap, int stride, ContainerSet? containers)
    {
        (_swap, _stride, _newBatch) = (swap, stride, () => new OpenFiles(root, _users, containers));
        swap.Reloaded += NoteSwapReload;
        swap.Evicted += NoteEviction;
    }

    /// <summary>The threads that have read for it, whose loads and evictions are not the guest's.</summary>
    public OwnThreads Threads { get; } = new();

    public void NoteEviction() => _choice.NoteEviction();

    public void ExpectJob() => _choice.ExpectJob();

    /// <summary>A miss by this user brought back a sampled page.</summary>
    public void NoteFileReload(ulong file, ulong page, FileUser user)
    {
        if (_users.Count >= MostFilesRemembered)
        {
            _users.Clear();
        }

        _users[file] = user;
        _choice.NoteReload(WarmUp.Around((long)page, _stride, PageRegion.OfFile(file, long.MaxValue)));
    }

    public void Watch(SensorStep step) => _choice.Observe(step.Levels, step.SinceBoot, step.Stall);

    /// <summary>Reading waits for the disk, so it runs on another thread.</summary>
    public void Follow(SensorStep step)
    {
        if (!_reading.IsCompleted)
        {
            return;
        }

        var files = _newBatch();
        var regions = _choice.Choose(step.Levels, region => OnDisk(region, files));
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
