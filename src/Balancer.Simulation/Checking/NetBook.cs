using Balancer.Planning.Guard.Shares;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>The checkers' own account of fair shares, and of how far below them each VM is safe. In MiB.</summary>
internal sealed class NetBook(ModelHost host)
{
    /// <summary>A VM must lend against at least this share of its free swap.</summary>
    private const double LeastTrust = 0.8;

    /// <summary>The pool less the reservations.</summary>
    public double Shared { get; private set; } = -1;

    /// <summary>Another dictionary whenever they change.</summary>
    public Dictionary<ModelVm, double> FairShares { get; private set; } = [];

    public void Update()
    {
        var shared = Math.Max(0, host.Pool.Size.MiB - host.Reserved);
        if (shared != Shared || FairShares.Count != host.Vms.Count || !host.Vms.TrueForAll(FairShares.ContainsKey))
        {
            (Shared, FairShares) = (shared, FixedSplit.Of(shared, host.Vms));
        }
    }

    /// <summary>The smallest size from which it could have its fair share at once, as the service was told.</summary>
    public double SafeSize(ModelVm vm) => Below(vm, vm.Seen.Report?.Value.Net?.SwapFree.MiB ?? 0);

    /// <summary>After a kill, it need not lend at all.</summary>
    public double LeastItMustLendTo(ModelVm vm) => vm.Guest.OomKills > 0
        ? FairShares[vm]
        : Math.Max(Below(vm, vm.Guest.SwapFree * LeastTrust), vm.Settings.Min is null ? HalfPushedOut(vm) : 0);

    private double HalfPushedOut(ModelVm vm) =>
        Math.Min(FairShares[vm], (FairShares[vm] + vm.Guest.Overhead - (vm.Guest.SwapFree * LeastTrust)) / 2);

    private double Below(ModelVm vm, double swap) => vm.Settings.Min is null
        ? Math.Max(vm.Min, FairShares[vm] - Math.Max(swap, vm.Settings.Swap?.MiB ?? 0))
        : vm.Min;
}
