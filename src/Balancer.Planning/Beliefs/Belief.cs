using Balancer.Planning.Guard;

namespace Balancer.Planning.Beliefs;

/// <summary>What is believed of one VM's need for memory. Only plans go by it, and no promise does.</summary>
internal sealed class Belief
{
    public Hunger Hunger { get; } = new();

    public Trade Trade { get; } = new();

    public RecentPeak RecentNeed { get; } = new();

    public SlowdownWatch Slowdown { get; } = new();

    public bool IsShort { get; private set; }

    public void Observe(TimeSpan now, VmStanding vm)
    {
        Trade.Observe(now, vm.Balloon.Target, vm.Figures, vm.Knee);
        Hunger.Observe(vm.Figures, vm.Limits.Max, vm.IsBeingPagedOut);
        IsShort = Hunger.IsPressed || vm.FellSilentWhileShort;
        if (vm.Figures is { } figures)
        {
            RecentNeed.Observe(now, Hunger.Since is null ? figures.WithMargin(vm.Knee) : vm.Balloon.Size);
        }
    }
}
