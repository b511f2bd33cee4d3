using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;
using Balancer.Hypervisors.VirtioMem;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>Reads and resizes one run of a domain. Its calls block.</summary>
internal sealed class DomainSession(DomainRun run, TimeProvider time)
{
    private const int StatisticsPeriodSeconds = 1;

    /// <summary>The size is asked for at every reading; the XML this often.</summary>
    private static readonly TimeSpan SurveyInterval = TimeSpan.FromSeconds(1);

    /// <summary>Beyond any counter, yet safe to turn into bytes. "Not given" can arrive as 2^54 - 1 KiB.</summary>
    private const ulong LargestCredibleFigure = 1UL << 50;

    private readonly SampleWatch _samples = new(time);
    private readonly StartWatch _start = new(time);
    private readonly PluggedMemory _plugged = new(time);
    private DomainXml? _xml;
    private ByteSize _startSize;
    private OwnersSize? _owners;
    private ByteSize? _copiedSize;
    private bool _hasAddedNote;
    private ByteSize? _lastTarget;
    private VmReading? _last;
    private long _surveyedAt;
    private long? _rebootedAt;
    private long? _disksAskedAt;
    private DiskSample? _disk;
    private bool _hasInflated;
    private volatile VmReading? _described;

    public bool WantsDisks { get; set; }

    /// <summary>Whether it is at rest at its full size, and still has the note that this session gave it.</summary>
    public bool HasSpareNote =>
        _hasAddedNote && _last is { Obstacle: null } last && last.Size == last.FullSize && _lastTarget == last.Size;

    public bool HasQemuAgent => _xml is { HasQemuAgent: true };

    /// <summary>What the daemon alone last told, without QEMU. Any thread may read it.</summary>
    public VmReading? Described => _described;

    public VmReading Read(Domain domain)
    {
        var state = domain.ReadStateObstacle();

        // The size of a domain that does not run comes from the XML, which must then be new. So does virtio-mem's.
        if (_xml is null || state is not null || _plugged.IsInUse || time.GetElapsedTime(_surveyedAt) >= SurveyInterval)
        {
            _xml = Survey(domain);
        }

        // A starting domain has all its memory, whatever it is to be ballooned down to.
        var size = _xml.IsPinned || state == ResizeObstacle.Starting ? _xml.Memory : _xml.CurrentMemory;
        var full = _owners!.FullSizeOf(_xml);
        var isLeftAlone = _xml.Obstacles is [not ResizeObstacle.NoBalloonDevice, ..];
        var isStranded = isLeftAlone && _xml.CurrentMemory < full;
        var reading = new VmReading(isStranded ? size.AtLeast(full) : size, full, _xml.Memory)
        {
            Obstacle = isLeftAlone ? _xml.Obstacles[0] : state,
            IsStranded = isStranded && state is null,
            CopiedSize = _copiedSize,
            Id = run.Uuid,
            Tags = _xml.Tags,
            HasNotRun = state == ResizeObstacle.Starting,
            FullSizeIsGuessed = _owners.IsGuess,
            LastingObstacles = _xml.Obstacles,
            DeflatesOnOom = _xml.DeflatesOnOom,
            AgentSocket = _xml.AgentSocket,
            VsockCid = _xml.VsockCid,
            Metadata = _xml.Metadata,
        };
        _described = Complete(reading, _xml);

        // A paused domain may be migrating in or being saved, and a question to its QEMU would wait for that.
        return _last = reading.Obstacle is null ? Complete(AskQemu(reading, domain, _xml), _xml) : _described;
    }

    public void Resize(Domain domain, ByteSize target)
    {
        if (_xml is null)
        {
            Read(domain);
        }

        _lastTarget = target;

        // A return to the full size needs no note, and nothing may stand in its way.
        if (_xml!.Noted != _owners && target != _described!.FullSize)
        {
            domain.SetMetadata("vmbal-size", OwnersSize.Namespace, _owners!.ToNote(), DomainCopy.Live);
            _hasAddedNote |= _xml.Noted is null;
            _xml = _xml with { Noted = _owners };
        }

        if (_plugged.IsInUse)
        {
            _plugged.Request(target).ForEach(domain.Request);
        }
        else
        {
            domain.SetSize(target);
        }
    }

    public void RemoveNote(Domain domain)
    {
        domain.SetMetadata("vmbal-size", OwnersSize.Namespace, element: null, DomainCopy.Live);
        (_xml, _hasAddedNote) = (_xml! with { Noted = null }, false);
    }

    private static long? Figure(Dictionary<MemoryTag, ulong> memory, MemoryTag tag) =>
        memory.TryGetValue(tag, out var figure) && figure <= LargestCredibleFigure ? (long)figure : null;

    private static ByteSize? Amount(Dictionary<MemoryTag, ulong> memory, MemoryTag tag) =>
        Figure(memory, tag) is { } kib ? ByteSize.FromKiB(kib) : null;

    private static DriverSample SampleOf(Dictionary<MemoryTag, ulong> memory) =>
        new(Figure(memory, MemoryTag.LastUpdate) ?? 0)
        {
            Free = Amount(memory, MemoryTag.Unused),
            Available = Amount(memory, MemoryTag.Usable),
            Caches = Amount(memory, MemoryTag.DiskCaches),
            SwappedIn = Amount(memory, MemoryTag.SwapIn),
            SwappedOut = Amount(memory, MemoryTag.SwapOut),
            MajorFaults = Figure(memory, MemoryTag.MajorFaults),
        };

    private VmReading Complete(VmReading reading, DomainXml xml)
    {
        if (RebootEvents.Take(run))
        {
            _rebootedAt = time.GetTimestamp();
            _plugged.NoteReboot();
        }

        return _plugged.AddTo(reading with { RebootedAt = _rebootedAt }, xml.VirtioMem, _owners!.Requested);
    }

    private DomainXml Survey(Domain domain)
    {
        var live = domain.Describe(DomainCopy.Live);

        var defined = domain.IsPersistent() ? domain.Describe(DomainCopy.Persistent) : null;
        _owners = defined is null
            ? live.Noted ?? _owners ?? new(live.Boot, live.Dimms, live.Memory, live.Requested) { IsGuess = true }
            : OwnersSize.Of(defined);
        _startSize = (defined?.CurrentMemory ?? live.Memory).AtMost(live.Memory);
        _copiedSize = defined is not null && defined.CurrentMemory + defined.Requested is var starts
            && starts != _owners.Current + _owners.Requested
                ? starts
                : null;
        _surveyedAt = time.GetTimestamp();
        return live;
    }

    private VmReading AskQemu(VmReading described, Domain domain, DomainXml xml)
    {
        if (domain.HasJob())
        {
            // An old size could be the full one, and a return to that is taken for a reboot.
            var announced = domain.Describe(DomainCopy.Live).CurrentMemory;
            _samples.LookAway();
            return described with { Size = announced, Obstacle = ResizeObstacle.InJob };
        }

        if (described.Has(ResizeObstacle.NoBalloonDevice))
        {
            return described with { Obstacle = ResizeObstacle.NoBalloonDevice };
        }

        if (xml.StatisticsPeriod != StatisticsPeriodSeconds)
        {
            domain.SetStatisticsPeriod(StatisticsPeriodSeconds);
            _xml = xml with { StatisticsPeriod = StatisticsPeriodSeconds };
        }

        var memory = domain.ReadMemory();
        _samples.Note(SampleOf(memory), xml.Memory + xml.VirtioMem.Total(device => device.Capacity));
        var size = Amount(memory, MemoryTag.Actual) ?? throw new HypervisorException("libvirt does not give its size.");
        return described with
        {
            Size = size,
            Statistics = _samples.Latest,
            Disk = WantsDisks && xml.HasDisks ? ReadDisks(domain) : null,
            Obstacle = FindGuestObstacle(size, xml),

            // Only a raw monitor command shows what the driver negotiated, and that would taint the domain.
            DriverDeflatesOnOom = xml.DeflatesOnOom && _samples.IsFromLinux,
        };
    }

    private DiskSample? ReadDisks(Domain domain)
    {
        if (_disksAskedAt is not { } last || time.GetElapsedTime(last) >= SurveyInterval)
        {
            _disksAskedAt = last = time.GetTimestamp();
            _disk = domain.ReadDisks() is { } counters ? new DiskSample(counters, last) : null;
        }

        return _disk;
    }

    private ResizeObstacle? FindGuestObstacle(ByteSize size, DomainXml xml)
    {
        // Linux's driver sends a first sample as soon as it loads. FreeBSD's sends none, and shows only by its work.
        _hasInflated |= size < xml.Memory;
        if (_samples.LastUpdate == 0 && !_hasInflated)
        {
            return ResizeObstacle.NoBalloonDriver;
        }

        _start.Note(size, hasArrived: size <= _startSize);
        return _start.HasSettled ? null : ResizeObstacle.Starting;
    }
}
