using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>Says why a reservation fails, and names who holds the memory.</summary>
internal static class Shortfall
{
    /// <summary>More VMs would not fit in a sentence.</summary>
    private const int MostNamed = 5;

    /// <param name="reserved">What other reservations hold or wait for.</param>
    public static ReservationVerdict OutOfReach(Stock stock, ByteSize size, ByteSize reserved)
    {
        // A VM that would normally give matters more than one that rests on its minimum.
        var holders = stock.Holdings
            .OrderBy(vm => vm.Hindrance is Hindrance.Minimum or Hindrance.Floor)
            .ThenByDescending(vm => vm.Keeps)
            .Take(MostNamed)
            .ToList();
        var causes = holders.ConvertAll(vm => vm.Explain());
        if (stock.Holdings.Count > holders.Count)
        {
            causes.Add($"{stock.Holdings.Count - holders.Count} more VMs hold the rest");
        }

        if (reserved > ByteSize.Zero)
        {
            causes.Add($"other reservations take {reserved}");
        }

        var why = causes.Count == 0 ? $"the pool is {stock.Pool}" : string.Join("; ", causes);
        return Failure(
            $"At most {stock.Attainable.Beyond(reserved)} of {size} can be freed: {why}.",
            holders.Select(vm => vm.Name));
    }

    public static ReservationVerdict NoProgress(Stock stock, ByteSize size, ByteSize freed)
    {
        var donors = stock.Holdings.Where(vm => vm.CouldGive > ByteSize.Zero)
            .OrderByDescending(vm => vm.CouldGive)
            .Take(MostNamed)
            .ToList();
        var who = string.Join("; ", donors.Select(vm => $"{vm.Name} holds {vm.Size}"));
        return Failure(
            $"Only {freed} of {size} was freed before the donors stopped: {who}.", donors.Select(vm => vm.Name));
    }

    public static ReservationVerdict OfUnknownSizes(IReadOnlyList<string> unseen)
    {
        var named = unseen.Take(MostNamed).ToList();
        var cause = named.Count == 0
            ? "the hypervisor has not told which VMs run"
            : $"the size of {string.Join(", ", named)} has never been seen";
        return Failure($"No memory is known to be free: {cause}.", named);
    }

    private static ReservationVerdict Failure(string reason, IEnumerable<string> holders) =>
        new(ReservationStage.Failed, ByteSize.Zero, reason) { Holders = [.. holders] };
}
