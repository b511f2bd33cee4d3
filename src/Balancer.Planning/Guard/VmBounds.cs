using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Moves;
using Balancer.Planning.Guard.Nets;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Guard;

/// <summary>The sizes between which the promises leave a plan free to choose for one VM.</summary>
/// <param name="Limits">Those in force, which differ from its own while all VMs fit.</param>
/// <param name="Least">What cannot be taken from it, even to work off an overdraft.</param>
/// <param name="Most">It gets no more than this, whatever it needs.</param>
internal sealed record VmBounds(VmStanding Vm, VmLimits Limits, ByteSize FairShare, ByteSize Least, ByteSize Most)
{
    /// <summary>Its minimum, and its floor and a burst as far as its fair share, even where it has less.</summary>
    public ByteSize Safe { get; init; }

    /// <summary>The size that its net, or the lack of one, entitles it to have back.</summary>
    public ByteSize Owed { get; init; }

    /// <summary>
    /// The size below which its account could not pay for a loan, or its past shows a risk of a kill.
    /// </summary>
    public ByteSize Kept { get; init; }

    /// <summary>What it may lose by lending. Null if there is no limit.</summary>
    public double? MaxSlowdown { get; init; }

    /// <summary>As much of all that, and of its boot hold, as the pool can give. No goal is lower.</summary>
    public ByteSize Due { get; init; }

    /// <summary>Why that is more than it has, if it is.</summary>
    public Motive Motive { get; init; } = Motive.Headroom;

    /// <summary>Null while it has no usable figures or cannot be moved.</summary>
    public Lending? Lending { get; init; }

    /// <summary>Whether it is so far below its fair share that a sudden allocation could fail.</summary>
    public bool IsWithoutNet { get; init; }

    public bool IsShort { get; init; }

    public ByteSize BootHold => Vm.IsInBootHold ? Vm.Balloon.Size : ByteSize.Zero;
}

/// <param name="Budget">What the VMs may count at together.</param>
/// <param name="AwaitsFigures">Whether an overdraft may stand, as some VM's first figures are about to arrive.</param>
internal sealed record PoolBounds(IReadOnlyList<VmBounds> Vms, ByteSize Budget, bool AwaitsFigures)
{
    public bool IsOverdrawn { get; init; }
}
