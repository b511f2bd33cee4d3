using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Shares;
using Balancer.Planning.Plans;
using Balancer.Planning.Reservations;

namespace Balancer.Planning.Forecasts;

/// <param name="Slowdown">The share of its speed that it would lose. Null if nothing tells.</param>
internal sealed record Payer(string Name, ByteSize Gives, ByteSize Keeps, double? Slowdown, double Weight)
{
    /// <summary>The most that the errors of its curve allow that share to be.</summary>
    public double? MostSlowdown { get; init; }

    /// <summary>Whether it would be left too small to survive wanting back the fair share that it has now.</summary>
    public bool IsLeftWithNoNet { get; init; }
}

/// <summary>How long donors would take to free some memory.</summary>
/// <param name="IsMeasured">False if the speed of some donor's balloon is assumed, as it has never been shrunk.</param>
internal readonly record struct FreeingTime(TimeSpan Time, bool IsMeasured);

/// <summary>What making room for a new VM would take, as of one round. It changes nothing.</summary>
internal sealed class Admission(Round round, double? maxSlowdown)
{
    /// <summary>The cost of a loss that nothing tells. It must not look cheaper than a known small one.</summary>
    private const double AssumedSlowdown = 0.5;

    private readonly Stock _stock = round.Stock;
    private readonly Dictionary<string, Outlook?> _outlooks = round.Vms.ToDictionary(vm => vm.Name, vm => vm.Outlook);
    private readonly Dictionary<string, VmBounds> _bounds = round.Bounds.ToDictionary(vm => vm.Vm.Name);

    public bool IsKnown => _stock is { IsListed: true, Unseen.Count: 0 };

    /// <summary>What can be reserved with no VM shrunk.</summary>
    public ByteSize Free => Unreserved(_stock.Unheld);

    /// <summary>What can be reserved with every VM at its floor or minimum.</summary>
    public ByteSize Most => Unreserved(_stock.Attainable);

    /// <summary>The fall in the planner's objective: the sum of weighted log speeds. Hosts can compare it.</summary>
    public static double CostOf(IEnumerable<Payer> payers) =>
        payers.Sum(payer => payer.Weight * Math.Log(1 / (1 - (payer.Slowdown ?? AssumedSlowdown))));

    /// <summary>What can be reserved with no VM slowed by more than this share of its present speed.</summary>
    public ByteSize FreeableWithin(double slowdown) =>
        Unreserved(_stock.Pool - _stock.Holdings.Total(vm => SmallestWithin(vm, slowdown, vm.Size)));

    /// <summary>The VMs that the planner would shrink for a reservation of this size, the hardest hit first.</summary>
    public List<Payer> PayersFor(ByteSize size)
    {
        if (size <= Free || size > Most)
        {
            return [];
        }

        var budget = _stock.Pool - round.Reserved - size;
        var shares = FairShares.Divide(budget, [.. _stock.Holdings.Select(vm => vm.Limits)]);
        var pool = new PoolTerms(_stock.Pool) { Reserved = round.Reserved + size, Backstop = round.Backstop };
        var loans = LoanTerms.Of(pool, [.. round.Bounds.Select(vm => vm.Vm)], shares);
        // Nets give way further, all alike, only where the reservation cannot be met within them.
        var least = new Rationing(_stock.Holdings.Select(vm => vm.Keeps), budget);
        least.Serve(vm => loans[vm].Lending.Lowest.Beyond(loans[vm].Waived).AtMost(_stock.Holdings[vm].Size));
        var claims = _stock.Holdings.Select(
            (vm, index) => Revised(round.Claims[index], vm, shares[index], least[index]));
        return
        [
            .. _stock.Holdings.Zip(Planner.Plan([.. claims], budget), (vm, allotment) => (Vm: vm, allotment.Goal))
                .Where(plan => plan.Goal < plan.Vm.Size)
                .Select(plan => PayerOf(plan.Vm, plan.Goal))
                .OrderByDescending(payer => payer.Slowdown ?? AssumedSlowdown)
                .ThenByDescending(payer => payer.Gives),
        ];
    }

    /// <summary>The time in which the payers' balloons, all at once, free that much. Null if they cannot.</summary>
    public FreeingTime? WaitFor(ByteSize size)
    {
        if (size > Most)
        {
            return null;
        }

        var gives = PayersFor(size).ToDictionary(payer => payer.Name, payer => payer.Gives);
        var donors = round.Bounds.Zip(_stock.Holdings, (bounds, held) => (bounds.Vm, Gives: Quickly(held)))
            .Where(donor => donor.Gives > ByteSize.Zero)
            .OrderBy(donor => donor.Gives / SpeedOf(donor.Vm))
            .ToList();
        var (left, speed) = (size.Beyond(Free) + round.Overdraft, donors.Total(donor => SpeedOf(donor.Vm)));
        var seconds = 0.0;
        foreach (var (vm, amount) in size > Free ? donors : [])
        {
            // Those that have given all they can drop out, and the rest go on.
            seconds = Math.Max(seconds, Math.Min(left / speed, amount / SpeedOf(vm)));
            (left, speed) = (left.Beyond(amount.AtMost(SpeedOf(vm) * seconds)), speed - SpeedOf(vm));
        }

        var isMeasured = size <= Free || donors.TrueForAll(donor => donor.Vm.IsSpeedMeasured);
        return new FreeingTime(TimeSpan.FromSeconds(seconds), isMeasured);

        // A quick donor covers for a slow one with memory that it does not use.
        ByteSize Quickly(Holding vm) =>
            gives.GetValueOrDefault(vm.Name).AtLeast(vm.Size - SmallestWithin(vm, slowdown: 0, vm.Size));
    }

    private static ByteSize SpeedOf(VmStanding vm) => vm.Speed.AtLeast(SizeArithmetic.Grain);

    /// <summary>
    /// Without a curve, only free memory is known to cost nothing. What its account keeps for it would cost it a
    /// refill.
    /// </summary>
    private ByteSize SmallestWithin(Holding vm, double slowdown, ByteSize size)
    {
        var smallest = (_outlooks[vm.Name], vm.Figures) switch
        {
            ({ Curve: not null } outlook, _) => outlook.SmallestSizeWithin(slowdown, size).RoundedUp(),
            (_, { } figures) => figures.WithMargin(figures.InUse).RoundedUp(),
            _ => size,
        };
        return smallest.AtLeast(vm.Keeps).AtLeast(slowdown < 1 ? _bounds[vm.Name].Kept : default).AtMost(size);
    }

    private Payer PayerOf(Holding vm, ByteSize goal)
    {
        var outlook = _outlooks[vm.Name] is { Curve: not null } known ? known : null;
        var slowdown = outlook?.LossAt(goal, against: vm.Size) ?? (goal >= vm.Figures?.InUse ? 0 : null);
        return new Payer(vm.Name, vm.Size - goal, goal, slowdown, vm.Limits.Weight)
        {
            MostSlowdown = outlook is null ? slowdown : Math.Max(slowdown ?? 0, 1 - outlook.SpeedupAt(goal).Least),
            IsLeftWithNoNet = goal < _bounds[vm.Name].Lending?.Lowest,
        };
    }

    private ByteSize Unreserved(ByteSize room) => IsKnown ? room.Beyond(round.Reserved) : ByteSize.Zero;

    private Claim Revised(Claim claim, Holding vm, ByteSize fairShare, ByteSize least) => claim with
    {
        Current = vm.Size,
        Least = least,
        Most = claim.Most.AtLeast(least),
        OutOfTime = ByteSize.Zero,
        Lagging = ByteSize.Zero,
        FairShare = fairShare,
        Guarantee = maxSlowdown is { } limit ? SmallestWithin(vm, limit, fairShare) : ByteSize.Zero,
    };
}
