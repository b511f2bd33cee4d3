using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Nets;

namespace Balancer.Planning.Guard;

/// <summary>How far one VM may be taken below its fair share.</summary>
/// <param name="CalledInBelow">The size below which its net no longer covers what it has lent.</param>
/// <param name="Waived">By how much reservations may take it below that net.</param>
internal sealed record LoanTerms(Lending Lending, ByteSize CalledInBelow, ByteSize Waived)
{
    public static LoanTerms[] Of(PoolTerms pool, IReadOnlyList<VmStanding> vms, IReadOnlyList<ByteSize> shares)
    {
        var nets = vms.Select(vm => vm.Net).ToList();
        var toLend = NetRule.Assess(nets, shares, pool.Backstop, NetRule.TrustToLend);
        var toStay = NetRule.Assess(nets, shares, pool.Backstop, NetRule.TrustToStay);
        var waived = pool.Reserved > ByteSize.Zero ? NetWaiver.ForBusyVms(pool.Size, vms, shares, toLend) : null;
        return [.. toLend.Select((lending, vm) => new LoanTerms(lending, toStay[vm].Lowest, waived?[vm] ?? default))];
    }
}
