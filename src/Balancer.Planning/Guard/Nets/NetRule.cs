using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Nets;

/// <summary>Says how far below its fair share each VM would survive wanting that share back at once.</summary>
internal static class NetRule
{
    /// <summary>A kernel kills a little before its swap is full, so only this share of a net is lent against.</summary>
    public const double TrustToLend = 0.85;

    /// <summary>A loan is called in only past this share, so that a net which wavers moves no balloon.</summary>
    public const double TrustToStay = 0.95;

    public static Lending[] Assess(
        IReadOnlyList<NetFacts> vms, IReadOnlyList<ByteSize> shares, ByteSize backstop, double trust)
    {
        var lendings = vms.Select((vm, index) => WithoutTheHost(vm, shares[index], trust)).ToArray();
        var (retakable, wanted) = (ByteSize.Zero, ByteSize.Zero);
        for (var index = 0; index < vms.Count; index++)
        {
            // Such a guest can take back all up to its full size, whether or not it lends.
            retakable += vms[index].DeflatesOnOom ? vms[index].Limits.Full.Beyond(lendings[index].Lowest) : default;
            wanted += ByDeflating(index);
        }

        var covered = wanted > ByteSize.Zero ? Math.Min(1, (backstop * trust).Beyond(retakable) / wanted) : 0;
        return [.. lendings.Select((lending, index) => Lowered(lending, ByDeflating(index), covered))];

        ByteSize ByDeflating(int index) =>
            vms[index].DeflatesOnOom && lendings[index].Limit is LendingLimit.FreeSwap or LendingLimit.SwapUnknown
                ? lendings[index].Lowest.Beyond(vms[index].Limits.Min)
                : ByteSize.Zero;
    }

    private static Lending Lowered(Lending lending, ByteSize wanted, double covered) => wanted == ByteSize.Zero
        ? lending
        : lending with
        {
            Net = covered > 0 ? Net.DeflateOnOom : lending.Net,
            Lowest = lending.Lowest - (wanted * covered).RoundedDown(),
            Limit = covered < 1 ? LendingLimit.HostCover : LendingLimit.Nothing,
        };

    private static Lending WithoutTheHost(NetFacts vm, ByteSize share, double trust)
    {
        var net = vm switch
        {
            { HasStatedMinimum: true } => Net.StatedMinimum,
            { FreeSwap.Bytes: > 0 } => Net.Swap,
            _ => Net.None,
        };
        var (lowest, limit) = vm switch
        {
            { BarredFor: not null } => (share, LendingLimit.OomKill),
            { HasStatedMinimum: true } => (vm.Limits.Min, LendingLimit.Nothing),
            // Every byte lent would lower its limit, and a job commits more than it touches by any amount.
            { Figures.Net: { CommitLimit: not null, CommitLimitPerByte: > 0 } } => (share, LendingLimit.CommitLimit),
            { Figures: { } figures, FreeSwap: { } swap } =>
                (BySwap(share, swap * trust, figures.Pinned), LendingLimit.FreeSwap),
            _ => (share, LendingLimit.SwapUnknown),
        };
        lowest = lowest.RoundedUp().AtMost(share).AtLeast(vm.Limits.Min);
        limit = lowest == vm.Limits.Min && vm.BarredFor is null ? LendingLimit.Nothing : limit;
        return new Lending(net, lowest, limit, Withheld: ByteSize.Zero) { BarredFor = vm.BarredFor };
    }

    /// <summary>What a shrink pushes out to swap is taken from the net twice: as the loan, and as its room.</summary>
    private static ByteSize BySwap(ByteSize share, ByteSize swap, ByteSize pinned) =>
        share.Beyond(swap).AtLeast((share + pinned).Beyond(swap) / 2);
}
