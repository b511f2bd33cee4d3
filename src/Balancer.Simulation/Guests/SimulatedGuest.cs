using Balancer.Core.Sizes;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Guests;

/// <summary>
/// One thread that is offered work at a rate, and drops what it cannot do in time, as the lab's load does.
/// </summary>
internal sealed class SimulatedGuest
{
    /// <summary>How long the lab's load keeps work waiting.</summary>
    private const double LeastPatienceSeconds = 0.1;

    /// <summary>
    /// One simulated miss is many real ones in a lump. Work waits out a few lumps, or it would be dropped in a
    /// guest that has time enough for the same misses spread evenly.
    /// </summary>
    private const double LumpsWaitedOut = 4;

    private readonly GuestCosts _costs;
    private readonly PagePicker _picker;
    private readonly LoadPhase[] _phases;
    private readonly double _operationsPerDraw;
    private readonly double _patienceSeconds;
    private double _busyUntil;
    private double _drawsWaiting;

    /// <param name="vm">One whose load is unrolled.</param>
    /// <param name="otherUse">Memory that is lost to the load besides the guest's overhead.</param>
    public SimulatedGuest(ScenarioVm vm, ByteSize size, ByteSize otherUse, int seed)
    {
        var scale = new PageScale(vm.Memory);
        (Vm, _costs, _phases) = (vm, new GuestCosts(vm), vm.Load.BySecond());
        _picker = new PagePicker(vm.Load, scale, seed);
        _operationsPerDraw = _picker.ReferencesPerDraw / vm.Load.PagesPerOperation;
        _patienceSeconds = Math.Max(LeastPatienceSeconds, LumpsWaitedOut * scale.Stride / _costs.PagesPerSecond(1));
        Kernel = new GuestKernel(vm, _picker.Extent, size, otherUse);
        Phase = _phases[0];
    }

    public ScenarioVm Vm { get; }

    public GuestKernel Kernel { get; }

    public LoadPhase Phase { get; private set; }

    /// <summary>Operations since the start.</summary>
    public double Done { get; private set; }

    public double Dropped { get; private set; }

    /// <summary>The share by which an agent's probes lengthen each read of the page cache.</summary>
    public double ProbeCost { get; set; }

    public void Run(TimeSpan from, TimeSpan to)
    {
        var (start, end) = (from.TotalSeconds, to.TotalSeconds);
        Phase = _phases[(int)start];
        Kernel.CatchUpWithDisk(start);
        Kernel.MoveBalloon(end - start);

        var drawsPerSecond = Phase.Rate / _operationsPerDraw;
        var pages = _picker.PagesOf(Phase.Set);
        var user = (_costs.Hit - _costs.HitInKernel) * _picker.ReferencesPerDraw;
        var kernel = _costs.HitInKernel * (1 + ProbeCost) * _picker.ReferencesPerDraw;
        _drawsWaiting += drawsPerSecond * (end - start);
        _busyUntil = Math.Max(_busyUntil, start);
        while (_busyUntil < end && !Kernel.IsBlocked && Kernel.ToReadBack.TryDequeue(out var page))
        {
            _busyUntil += Kernel.ReadBack(page, _busyUntil);
        }

        for (; _drawsWaiting >= 1 && _busyUntil < end && !Kernel.IsBlocked; _drawsWaiting--)
        {
            _busyUntil += Kernel.Touch(_picker.Next(pages), _busyUntil) + user + kernel;
            Kernel.Compute(user, kernel);
            Done += _operationsPerDraw;
        }

        var kept = Math.Min(_drawsWaiting, 1 + (drawsPerSecond * _patienceSeconds));
        Dropped += (_drawsWaiting - kept) * _operationsPerDraw;
        _drawsWaiting = kept;
    }
}
