using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Moves;

/// <summary>How much may be granted: only memory that was seen to be released.</summary>
internal sealed class Allowance
{
    /// <summary>
    /// In an overdraft, the part of each release that may go to guests in danger. The rest pays it off.
    /// </summary>
    private const double DangerShare = 0.5;

    private ByteSize _surelyFree;
    private ByteSize _released;

    public bool IsOverdrawn { get; private set; }

    /// <summary>Whether it is overdrawn by no more than reservations that are still being met.</summary>
    public bool IsShortOnlyOfReservations { get; set; }

    /// <summary>What the VMs whose sizes are known may hold together.</summary>
    public ByteSize Budget { get; private set; }

    /// <param name="released">By how much the VMs' accounts have fallen since the last round.</param>
    /// <param name="doubt">What VMs may hold beyond their accounts, so that what looks free may be theirs.</param>
    public void Open(ByteSize pool, ByteSize committed, ByteSize released, ByteSize doubt)
    {
        // In an overdraft only a remnant too small to grant is carried over, or a late grant could undo the repayment.
        var remnant = IsOverdrawn ? _released.AtMost(SizeArithmetic.Grain) : ByteSize.Zero;
        IsOverdrawn = committed > pool;
        var isInDoubt = doubt > ByteSize.Zero;
        _surelyFree = pool.Beyond(committed + doubt);
        _released = (IsOverdrawn, isInDoubt) switch
        {
            (true, _) => remnant + (released * DangerShare),
            (false, true) => (_released + released).AtMost(pool - committed),
            (false, false) => ByteSize.Zero,
        };
        Budget = isInDoubt ? pool.AtMost(committed + _released.AtLeast(_surelyFree)) : pool;
    }

    /// <summary>Grants none of the unassigned memory in this round.</summary>
    public void Withhold() => _surelyFree = ByteSize.Zero;

    public ByteSize AvailableTo(bool isInDanger)
    {
        if (IsOverdrawn)
        {
            return isInDanger ? _released : ByteSize.Zero;
        }

        return _released.AtLeast(_surelyFree);
    }

    public void Spend(ByteSize grant)
    {
        _surelyFree = _surelyFree.Beyond(grant);
        _released = _released.Beyond(grant);
    }
}
