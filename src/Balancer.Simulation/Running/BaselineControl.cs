using Balancer.Core.Sizes;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Running;

/// <summary>Runs a baseline on simulated guests.</summary>
internal sealed class BaselineControl(Scenario scenario, IBaseline baseline, SimulatedGuest[] guests) : IHostControl
{
    /// <summary>What a lab guest's processes have allocated besides the load's memory.</summary>
    private static readonly ByteSize OtherCommitted = MiB(28);

    private readonly PoolGate _gate = new(scenario.Pool, scenario.Limits, scenario.FairShares);
    private TimeSpan _dueAt;

    public void Step(TimeSpan now)
    {
        if (now >= _dueAt)
        {
            _gate.Wish(baseline.Decide(now, Array.ConvertAll(guests, guest => Read(now, guest))));
            _dueAt = now + baseline.Period;
        }

        _gate.Update(Array.ConvertAll(guests, guest => guest.Kernel.Size));
        for (var vm = 0; vm < guests.Length; vm++)
        {
            guests[vm].Kernel.Target = _gate.Targets[vm];
        }
    }

    private static GuestReading Read(TimeSpan now, SimulatedGuest guest)
    {
        var kernel = guest.Kernel;
        return new GuestReading(kernel.Size, kernel.Target)
        {
            Inside = guest.Vm.Agent == AgentKind.Lying ? Liar.TellBaseline(now, guest.Vm.Memory) : InsideOf(kernel),
            TouchedWithin = time => kernel.Scale.SizeOf(kernel.Memory.CountTouchedSince((now - time).TotalSeconds)),
        };
    }

    private static GuestInside InsideOf(GuestKernel kernel) => new()
    {
        Free = kernel.Free,
        Cache = kernel.Resident - kernel.Anonymous,
        SwapUsed = kernel.SwappedOut,
        Committed = kernel.Anonymous + kernel.SwappedOut + OtherCommitted,
        MemoryStall = TimeSpan.FromSeconds(kernel.MemoryStall),
        IoStall = TimeSpan.FromSeconds(kernel.IoStall),
    };
}
