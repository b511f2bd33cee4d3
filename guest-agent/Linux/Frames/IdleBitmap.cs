using Balancer.Agent.Linux.Kernel;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Frames;

/// <summary>
/// Idle page tracking: the agent marks a frame idle, and the kernel takes the mark away when it is touched.
/// </summary>
internal sealed class IdleBitmap : IAccessBits
{
    private const int FramesPerWord = 64;

    private readonly KernelFile _bitmap;
    private readonly FrameSample _frames;
    private readonly TimeProvider _time;
    private long _scanned;
    private TimeSpan? _period;
    private bool _isCut;

    public IdleBitmap(string root, FrameSample frames, TimeProvider time)
    {
        (_frames, _time) = (frames, time);
        var path = $"{root}/sys/kernel/mm/page_idle/bitmap";
        _bitmap = File.Exists(path)
            ? KernelFile.Open(path, Libc.ReadWrite)
            : throw new IOException("the kernel has no idle page tracking");
        if (!_bitmap.TryClaim() || DamonScanner.IsAnyRunning(root))
        {
            // Both interfaces keep their mark in the same flag, so each user would wipe the other's findings.
            _bitmap.Dispose();
            throw new IOException("another program is using the idle marks");
        }
    }

    public string Source => "idle-pages";

    public void Start(TimeSpan period)
    {
        // The marks stay while tracking sleeps. They cost nothing, and reclaim does not look at them.
        if (_period is null)
        {
            for (var index = 0; index < _frames.Count; index++)
            {
                MarkIdle(_frames[index]);
            }

            _scanned = _time.GetTimestamp();
        }

        (_period, _isCut) = (period, false);
    }

    public void Cut() => _isCut = _period is not null;

    public TimeSpan? NextScan()
    {
        var covered = _time.GetElapsedTime(_scanned);
        if (!_isCut && !(covered >= _period - (GuestMonitor.ScanPeriod / 2)))
        {
            return null;
        }

        (_scanned, _isCut) = (_time.GetTimestamp(), false);
        return covered;
    }

    public bool WasTouched(int index)
    {
        var frame = _frames[index];
        var touched = (_bitmap.ReadWord(frame / FramesPerWord) & BitOf(frame)) == 0;
        if (touched)
        {
            MarkIdle(frame);
        }

        return touched;
    }

    public IEnumerable<TimeSpan> Glance(IReadOnlyList<int> frames)
    {
        var started = _time.GetTimestamp();
        foreach (var index in frames)
        {
            MarkIdle(_frames[index]);
        }

        for (var glance = 0; glance < Glances.Count; glance++)
        {
            var fellAsleep = _time.GetTimestamp();
            Thread.Sleep(Glances.Length);
            _scanned = _time.GetTimestamp();
            yield return _time.GetElapsedTime(Processors.AreOne ? fellAsleep : started, _scanned);
            started = _scanned;
        }
    }

    public void Dispose() => _bitmap.Dispose();

    private static ulong BitOf(long frame) => 1UL << (int)(frame % FramesPerWord);

    private void MarkIdle(long frame) => _bitmap.WriteWord(frame / FramesPerWord, BitOf(frame));
}
