using Balancer.Agent.Linux.Cache;
using Balancer.Agent.Linux.Cgroups;
using Balancer.Agent.Linux.Frames;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Processes;
using Balancer.Agent.Linux.Tracing;
using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Linux.Warming;
using Balancer.Agent.Sensing;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux;

/// <summary>Tries each of the kernel's interfaces once, keeps those that work, and notes what is missing.</summary>
internal sealed class SensorChoice : IDisposable
{
    private const string UnseenInContainers = "The mapped memory of containers counts as in use";

    public SensorChoice(string root, SensorOptions options, MemoryLevels levels, TimeProvider time)
    {
        var plan = new SamplePlan(options, levels.Size);
        Stride = plan.Stride;
        CachedReadSeconds = CachedRead.Seconds(root, time);
        Trace = Gaps.Try(
            () => TraceRoom.Open(root, levels, plan.Samples), "The page cache is not seen, and counts as in use");
        Containers = options.FindsContainers || options.NamedContainers.Count > 0
            ? Gaps.Try(() => new ContainerSet(root, options, plan, CachedReadSeconds), "Containers are not seen")
            : null;

        DamonScanner.RemoveLeftovers(root);
        Frames = TryFrames(MappedSource.Idle, frames => new IdleBitmap(root, frames, time))
            ?? TryFrames(MappedSource.Damon, frames =>
                new DamonScanner(root, frames, Trace ?? throw new IOException("DAMON needs tracefs"), time));
        Mapped = Frames is null ? new ReferencedBitsSensor(root, plan.NewRecorder(), options.CpuBudget, time) : Frames;
        if (Frames is null && Containers is not null)
        {
            Gaps.Add(UnseenInContainers, "no page frames are scanned");
        }

        Swap = new SwapSensor(root, plan.NewGhosts(), plan.Stride, plan.Capacity, time);
        WarmUp = options.WarmsUp ? new LinuxWarmUp(root, Swap, plan.Stride, Containers) : null;
        var listeners = new CacheListeners(frame => Frames?.Replaced(frame), Containers, WarmUp);
        Cache = Trace is null ? null : new CacheSensors(Trace, plan, Gaps, listeners, CachedReadSeconds, time);
        All = [.. new ISensor?[] { Cache, Swap, WarmUp, Mapped, Containers }.OfType<ISensor>()];

        FrameSensor? TryFrames(MappedSource source, Func<FrameSample, IAccessBits> open) => options.MappedSource switch
        {
            MappedSource.Auto => Gaps.Try(() => OpenFrames(open), consequence: null),
            var asked => asked == source ? Gaps.Try(() => OpenFrames(open), "Referenced bits stand in") : null,
        };

        FrameSensor OpenFrames(Func<FrameSample, IAccessBits> open)
        {
            var frames = new FrameSample(KernelFile.ReadText($"{root}/proc/iomem"), plan.Stride);
            return new FrameSensor(root, frames, open(frames), plan.NewRecorder(), time)
            {
                Containers = Containers is null
                    ? null
                    : Gaps.Try(() => new ContainerFrames(root, Containers, frames.Count), UnseenInContainers),
            };
        }
    }

    /// <summary>In the order in which they step: the warm-up acts on the reloads that the two before it saw.</summary>
    public List<ISensor> All { get; }

    public LinuxWarmUp? WarmUp { get; }

    public GapList Gaps { get; } = new();

    public int Stride { get; }

    public double CachedReadSeconds { get; }

    public TraceSession? Trace { get; }

    public IMappedSensor Mapped { get; }

    /// <summary>The same as <see cref="Mapped"/>, unless referenced bits stand in.</summary>
    public FrameSensor? Frames { get; }

    public SwapSensor Swap { get; }

    public CacheSensors? Cache { get; }

    public ContainerSet? Containers { get; }

    public void Dispose()
    {
        Frames?.Dispose();
        Trace?.Dispose();
    }
}
