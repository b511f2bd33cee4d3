using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Balancer.Curves.Building;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Frames;

/// <summary>
/// Feeds the LRU stack from scans of sampled page frames. Only mapped frames count: with the multi-generational LRU
/// a busy page cache looks idle to these interfaces, and a streamed file looks busy because its frames are reused.
/// </summary>
internal sealed class FrameSensor : IMappedSensor, IDisposable
{
    // Bits of /proc/kpageflags.
    private const ulong OnLru = 1 << 5;
    private const ulong Mapped = 1 << 11;
    private const ulong CompoundTail = 1 << 16;
    private const ulong Unevictable = 1 << 18;

    private readonly KernelFile _pageFlags;
    private readonly FrameSample _frames;
    private readonly IAccessBits _bits;
    private readonly ReuseRecorder _recorder;
    private readonly ScanHistory _history;
    private readonly Glancer _glancer;
    private readonly Frame[] _state;
    private readonly int[] _order;
    private readonly Random _random = new();
    private ReuseSample? _lastSample;
    private int _touched;
    private bool _isResting;

    public FrameSensor(string root, FrameSample frames, IAccessBits bits, ReuseRecorder recorder, TimeProvider time)
    {
        (_frames, _bits, _recorder, _history) = (frames, bits, recorder, new ScanHistory(frames.Count));
        _glancer = new Glancer(bits, _history, recorder.Stride, time);
        _state = new Frame[frames.Count];
        _order = new int[frames.Count];
        try
        {
            _pageFlags = KernelFile.Open($"{root}/proc/kpageflags");
        }
        catch (IOException)
        {
            bits.Dispose();
            throw;
        }
    }

    private enum Use
    {
        NotLookedUp,
        Mapped,
        Tail,
        Other,
    }

    public string Source => _bits.Source;

    public ContainerFrames? Containers { get; init; }

    public PageAges Ages => _recorder.Ages;

    public void Rest(SensorStep step) => ScanAtRest();

    public void Start(SensorStep step)
    {
        if (_isResting)
        {
            _bits.Cut();
            ScanAtRest();
        }

        _isResting = false;
        ForgetUses();
        ScanEvery(GuestMonitor.ScanPeriod);
    }

    /// <summary>The frame has taken in another page of a file, so its next touch is no reuse.</summary>
    public void Replaced(long frame)
    {
        if (_frames.IndexOf(frame) is var index and >= 0)
        {
            _state[index] = new Frame { IsNew = true };
        }
    }

    public void Scan(SensorStep step)
    {
        while (_bits.NextScan() is { } covered)
        {
            Record(FindTouched(), covered);
        }
    }

    public ReuseSample? Collect(MemoryLevels levels)
    {
        var glanced = _glancer.Hits(_order.AsSpan(0, _touched), Look);
        ForgetUses();
        var before = _lastSample;
        _lastSample = _recorder.Collect() is { } sample
            ? sample with { HitsPerSecond = sample.HitsPerSecond.AtLeast(glanced) }
            : null;

        // In a crowded guest a scan can outlast an interval. Only a second one without any shows that they have ended.
        return _lastSample ?? (before is null ? null : before with { Samples = 0 });
    }

    public void Stop()
    {
        (_isResting, _lastSample) = (true, null);
        ScanEvery(GuestMonitor.RestPeriod);
    }

    public void Dispose()
    {
        _bits.Dispose();
        _pageFlags.Dispose();
        Containers?.Dispose();
    }

    private void ScanEvery(TimeSpan period)
    {
        try
        {
            _bits.Start(period);
        }
        catch (IOException)
        {
            // The kernel was short of memory, or its own DAMON module has taken over. With no scans there is no
            // sample, so mapped memory counts as in use until the next wake tries again.
        }
    }

    private void ScanAtRest()
    {
        while (_bits.NextScan() is { } covered)
        {
            ForgetUses();
            var reused = new List<int>();
            foreach (var index in FindTouched())
            {
                if (!TakeIfNew(index))
                {
                    reused.Add(index);
                }
            }

            _recorder.Rest(reused, covered);
        }
    }

    private bool TakeIfNew(int index)
    {
        if (!_state[index].IsNew)
        {
            return false;
        }

        _state[index].IsNew = false;
        _recorder.Place((ulong)index);
        return true;
    }

    /// <summary>A frame's use is looked up at most once an interval: that is most of a scan's cost.</summary>
    private void ForgetUses()
    {
        for (var index = 0; index < _state.Length; index++)
        {
            _state[index].Use = Use.NotLookedUp;
        }
    }

    /// <returns>The mapped frames that were touched.</returns>
    private Span<int> FindTouched()
    {
        _touched = 0;
        var previousTouched = false;
        for (var index = 0; index < _state.Length; index++)
        {
            var touched = Look(index, previousTouched);
            if (!_isResting)
            {
                _history.Record(index, touched);
            }

            previousTouched = touched;
            if (touched)
            {
                _order[_touched++] = index;
            }
        }

        return _order.AsSpan(0, _touched);
    }

    private bool Look(int index, bool previousTouched)
    {
        // A frame that holds nothing of interest is not asked about again in this interval.
        var touched = _state[index].Use is Use.NotLookedUp or Use.Mapped && _bits.WasTouched(index);
        if (!touched && !previousTouched)
        {
            return false;
        }

        // A frame inside a huge page has no bit of its own; the frame before it in the sample is in the same page.
        return UseOf(index) switch
        {
            Use.Mapped => touched,
            Use.Tail => previousTouched,
            _ => false,
        };
    }

    private Use UseOf(int index)
    {
        ref var use = ref _state[index].Use;
        if (use == Use.NotLookedUp)
        {
            var flags = _pageFlags.ReadWord(_frames[index]);
            var mapped = (flags & (OnLru | Mapped | Unevictable)) == (OnLru | Mapped);
            use = (flags & CompoundTail) != 0 ? Use.Tail : mapped ? Use.Mapped : Use.Other;
            Containers?.Assign(index, use == Use.Other ? null : _frames[index]);
            if (use == Use.Other)
            {
                _recorder.Forget((ulong)index);
            }
        }

        return use;
    }

    private void Record(Span<int> touched, TimeSpan covered)
    {
        // A scan does not show the order of its references. Any fixed order would put steps in the curve.
        _random.Shuffle(touched);
        var repeats = 0.0;
        foreach (var index in touched)
        {
            Containers?.Touch(index, _state[index].IsNew, _history.RepeatsOf(index));
            if (!TakeIfNew(index) && _recorder.Touch((ulong)index))
            {
                repeats += _history.RepeatsOf(index);
            }
        }

        _recorder.AddRepeats(repeats, touched.Length);
        _recorder.EndStep(covered);
        Containers?.EndScan(covered);
    }

    private struct Frame
    {
        public Use Use;
        public bool IsNew;
    }
}
