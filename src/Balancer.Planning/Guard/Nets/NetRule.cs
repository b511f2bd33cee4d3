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
                ? lendings[index].Lowest.Beyond(
                    ByCommitment(vms[index], shares[index], trust).AtLeast(vms[index].Limits.Min))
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
            { Figures: { } figures, FreeSwap: { } swap } => BySwap(vm, share, swap * trust, figures.Pinned, trust),
            _ => (share, LendingLimit.SwapUnknown),
        };
        lowest = lowest.RoundedUp().AtMost(share).AtLeast(vm.Limits.Min);
        limit = lowest == vm.Limits.Min && vm.BarredFor is null ? LendingLimit.Nothing : limit;
        return new Lending(net, lowest, limit, Withheld: ByteSize.Zero) { BarredFor = vm.BarredFor };
    }

    /// <summary>What a shrink pushes out to swap is taken from the net twice: as the loan, and as its room.</summary>
    private static (ByteSize, LendingLimit) BySwap(
        NetFacts vm, ByteSize share, ByteSize swap, ByteSize pinned, double trust)
    {
        var lowest = share.Beyond(swap).AtLeast((share + pinned).Beyond(swap) / 2);
        var byCommitment = ByCommitment(vm, share, trust);
        return byCommitment > lowest ? (byCommitment, LendingLimit.CommitLimit) : (lowest, LendingLimit.FreeSwap);
    }

    /// <summary>The size at which its kernel would still promise all that fits the fair share.</summary>
    private static ByteSize ByCommitment(NetFacts vm, ByteSize share, double trust)
    {
        if (vm.Figures is not { Net: { CommitLimit: not null, CommitLimitPerByte: > 0 } net } latest)
        {
            return ByteSize.Zero;
        }

        // A kernel's counters lag behind a moving balloon, each in its own way, and this sum would magnify that.
        var basis = vm.AtRest is { Net.CommitLimit: not null } atRest ? atRest : latest;
        var pinned = basis.Pinned - basis.Net!.Anonymous + net.Anonymous;
        var spare = (double)basis.Net.CommitLimit!.Value.Bytes - net.Committed.Bytes - share.Beyond(pinned).Bytes;
        var lowest = Math.Clamp(basis.Size.Bytes - (spare / net.CommitLimitPerByte), 0, share.Bytes);
        return share - ((share - new ByteSize((long)lowest)) * trust);
    }
}
