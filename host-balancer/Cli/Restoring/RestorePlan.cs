using Balancer.Core.Sizes;
using Balancer.Host.Inputs;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Host.Cli.Restoring;

/// <summary>Divides the pool's unassigned memory among VMs that are below their full sizes. It shrinks none.</summary>
internal static class RestorePlan
{
    /// <param name="vms">Every VM of the pool, each with a known size.</param>
    /// <param name="atRest">The VMs that are known to follow no earlier target.</param>
    /// <returns>A size for each VM that is both chosen and at rest.</returns>
    public static Dictionary<string, ByteSize> Make(
        ByteSize pool, IReadOnlyList<VmFacts> vms, IReadOnlySet<string> chosen, IReadOnlySet<string> atRest)
    {
        var growing = vms.Where(vm => chosen.Contains(vm.Config.Name) && atRest.Contains(vm.Config.Name)).ToList();
        var others = vms.Except(growing).Total(vm => atRest.Contains(vm.Config.Name) ? Held(vm) : MostItMayHold(vm));
        var limits = growing.ConvertAll(
            vm => new VmLimits(FullOf(vm), Held(vm), FullOf(vm).AtLeast(Held(vm)), vm.Settings.Shares));
        var sizes = FairShares.Divide(pool.Beyond(others), limits);
        return growing.Zip(sizes).ToDictionary(pair => pair.First.Config.Name, pair => pair.Second);
    }

    public static ByteSize SizeOf(VmFacts vm) => vm.Size!.Value;

    public static ByteSize FullOf(VmFacts vm) => vm.FullSize ?? SizeOf(vm);

    /// <summary>A target that the service sent before it stopped can be as large as this.</summary>
    public static ByteSize MostItMayHold(VmFacts vm) =>
        Held(vm).AtLeast(FullOf(vm)).AtLeast(vm.Settings.Max ?? ByteSize.Zero);

    private static ByteSize Held(VmFacts vm) =>
        SizeOf(vm).AtLeast(vm.Polled.AcknowledgedTarget ?? ByteSize.Zero);
}
