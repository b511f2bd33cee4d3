using Balancer.Core.Sizes;

namespace Balancer.Simulation.LongRuns;

/// <summary>One host under one policy.</summary>
internal sealed record LongResult(IReadOnlyList<LongVmResult> Vms)
{
    /// <summary>The geometric mean of the VMs' speeds, weighted by their shares.</summary>
    public double Score => Math.Exp(Vms.Sum(vm => vm.Shares * Math.Log(vm.Speed)) / Vms.Sum(vm => (double)vm.Shares));
}

/// <param name="Work">The seconds' worth of work that it did.</param>
/// <param name="WorkSeconds">The time in which it had work to do.</param>
internal sealed record LongVmResult(string Name, double Work, double WorkSeconds, int Shares)
{
    /// <summary>1 is never short of memory.</summary>
    public double Speed => WorkSeconds > 0 ? Math.Min(1, Work / WorkSeconds) : 1;

    public long Kills { get; init; }

    /// <summary>How far below its fair share it was, on average.</summary>
    public ByteSize MeanLent { get; init; }
}
