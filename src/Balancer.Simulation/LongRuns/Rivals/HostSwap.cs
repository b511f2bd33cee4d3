using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.Guests;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Simulation.LongRuns.Rivals;

/// <summary>
/// No balancer: every guest has its full size, and the host swaps out whatever was used longest ago. A VM's size here
/// is the part of it that is resident. It flatters such a host: its LRU order is exact, a fault stops no other work
/// in the guest, and nothing is paged twice.
/// </summary>
internal sealed class HostSwap(LongHost host, IReadOnlyList<RunningVm> vms) : IBaseline
{
    private static readonly TimeSpan[] Ages =
        [.. new[] { 0, 1, 5, 15, 60, 240, 720, 1440, 10_080 }.Select(minutes => TimeSpan.FromMinutes(minutes))];

    public TimeSpan Period => TimeSpan.Zero;

    public bool LooksInside => false;

    public ByteSize?[] Decide(TimeSpan now, IReadOnlyList<GuestReading> guests)
    {
        var sizes = new Rationing(vms.Select(vm => MiB(vm.Plan.Overhead)), host.Pool);
        foreach (var age in Ages)
        {
            sizes.Serve(vm => UsedWithin(vms[vm], now, age).AtMost(age > TimeSpan.Zero ? guests[vm].Size : host.Pool));
        }

        sizes.Serve(vm => guests[vm].Size);
        sizes.Serve(vm => MiB(vms[vm].Plan.Full));
        return [.. guests.Select((_, vm) => (ByteSize?)sizes[vm])];
    }

    private static ByteSize UsedWithin(RunningVm vm, TimeSpan now, TimeSpan age)
    {
        var touched = vm.LargestSetSince(now - age) + (vm.Guest.StreamingSpeed * age.TotalSeconds);
        return MiB(Math.Min(vm.Plan.Full, vm.Plan.Overhead + touched + 1));
    }
}
