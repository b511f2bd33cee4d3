using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Loop;
using Balancer.Planning.Guard.Shares;
using Balancer.V1;

namespace Balancer.Host.Api.Replies;

/// <summary>Says whom a change of settings would hurt, by dividing the pool as it is and as it would be.</summary>
internal static class ConsequencesReply
{
    /// <summary>A fair share that falls by less is not worth a warning.</summary>
    private const double NotableFall = 0.02;

    private const int MostNamed = 12;

    /// <param name="changed">The VM as it would be.</param>
    public static Consequences? OfVm(PoolSnapshot pool, VmFacts changed)
    {
        var vms = pool.Vms.Select(vm => vm.Name == changed.Config.Name ? changed : vm.Facts);
        return Of(pool, [.. vms], pool.Settings.Size, pool.Settings.MaxSlowdown);
    }

    /// <returns>Null if there is nothing to warn of.</returns>
    public static Consequences? Of(PoolSnapshot pool, List<VmFacts> after, ByteSize size, double? maxSlowdown)
    {
        var known = pool.Vms.Zip(after, (vm, then) => (Now: vm, Then: then)).Where(vm => vm.Then.FullSize is not null);
        var vms = known.ToList();
        var before = Divide(pool.Settings.Size.Beyond(pool.Round.Reserved), vms.Select(vm => vm.Now.Facts));
        var shares = Divide(size.Beyond(pool.Round.Reserved), vms.Select(vm => vm.Then));
        var hurt = vms.Select((vm, index) => HurtOf(vm.Now, before[index], shares[index]))
            .Where(vm => vm.ToBytes < vm.FromBytes * (1 - NotableFall))
            .OrderBy(vm => (double)vm.ToBytes / vm.FromBytes);
        var reply = new Consequences { Hurt = { hurt } };

        if (PoolFloor.Of(after).Minimums is var minimums && minimums > size)
        {
            reply.Warnings.Add($"The minimums add up to {minimums}, {minimums - size} more than the pool of {size}.");
        }

        if (reply.Hurt.Count > 0)
        {
            reply.Warnings.Add($"The fair share falls for {Some([.. reply.Hurt.Select(Describe)])}.");
        }

        var exposed = vms.Where(vm => (vm.Then.Settings.MaxSlowdown ?? maxSlowdown ?? 1)
            > (vm.Now.Facts.Settings.MaxSlowdown ?? pool.Settings.MaxSlowdown ?? 1));
        foreach (var limit in exposed.GroupBy(vm => vm.Then.Settings.MaxSlowdown ?? maxSlowdown, vm => vm.Now.Name))
        {
            var amount = limit.Key < 1 ? $"up to {SettingKeys.SlowdownText(limit.Key)}" : "any part";
            reply.Warnings.Add($"Lending may cost {Some([.. limit])} {amount} of the speed at the fair share.");
        }

        return reply.Warnings.Count > 0 ? reply : null;
    }

    /// <summary>A VM that is left alone keeps what it has.</summary>
    private static ByteSize[] Divide(ByteSize pool, IEnumerable<VmFacts> vms) => FairShares.Divide(
        pool,
        [
            .. vms.Select(vm => VmLimits.From(
                vm.Settings.OptsOut ? vm.Settings with { Min = vm.Size, Max = vm.Size } : vm.Settings,
                vm.FullSize!.Value)),
        ]);

    private static HurtVm HurtOf(VmSnapshot vm, ByteSize from, ByteSize to)
    {
        var hurt = new HurtVm { Vm = vm.Name, FromBytes = (ulong)from.Bytes, ToBytes = (ulong)to.Bytes };
        Fields.IfKnown(vm.Need, bytes => hurt.NeedBytes = bytes);
        Fields.IfKnown(1 - ((1 - vm.StallAt(to)) / (1 - vm.StallAt(from))), share => hurt.Slowdown = share);
        return hurt;
    }

    private static string Describe(HurtVm vm)
    {
        var cost = vm.Slowdown >= 0.005 ? $", {vm.Slowdown:0%} slower" : "";
        return $"{vm.Vm} ({new ByteSize((long)vm.FromBytes)} to {new ByteSize((long)vm.ToBytes)}{cost})";
    }

    private static string Some(IReadOnlyList<string> names) => ReportVerdict.Some(names, MostNamed);
}
