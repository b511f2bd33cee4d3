using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Compares what one VM's process holds with the VM's size, to see whether its balloon frees memory.</summary>
/// <remarks>
/// It goes by how large the process is, not by how much it shrank: a guest that never touched its memory, or that
/// reports its free pages, has nothing to free either, and is an ordinary donor.
/// </remarks>
internal sealed class VmProcess(int id, bool usesKvm)
{
    /// <summary>What QEMU is taken to need for itself until it is seen to need more.</summary>
    public static readonly ByteSize UsualOverhead = ByteSize.FromMiB(128);

    private const double SlackShare = 1.0 / 64;

    private static readonly ByteSize LeastSlack = ByteSize.FromMiB(128);

    /// <summary>The default limit of the cache that an emulating QEMU fills with translated code.</summary>
    private static readonly ByteSize TranslationCache = ByteSize.FromGiB(1);

    private ByteSize _overhead = UsualOverhead;
    private ByteSize _residentWhenHeld;
    private ByteSize _peakResident;
    private ByteSize _size;
    private ByteSize _excess;
    private bool _hasReleased;

    public int Id => id;

    /// <summary>The disks that held its images when it was first seen.</summary>
    public IReadOnlyList<string> Disks { get; init; } = [];

    public ProcessorUse Processors { get; } = new(id);

    public ByteSize Resident { get; private set; }

    /// <summary>The part of the VM's size that the host has already provided.</summary>
    public ByteSize Provided { get; private set; }

    /// <summary>What the guest has given up and the host has not got back.</summary>
    public ByteSize Unreleased { get; private set; }

    /// <summary>What the guest had given back, and khugepaged has since put into the process again.</summary>
    public ByteSize Refilled { get; private set; }

    /// <summary>The size at which shrinking was found to free nothing, or null.</summary>
    public ByteSize? HeldAt { get; private set; }

    /// <param name="size">What the VM has or has been granted, whichever is more.</param>
    public void Observe(ByteSize resident, ByteSize size, ByteSize ceiling, bool mayRefill)
    {
        // The guest cannot hold more than its ceiling, so the rest is surely QEMU's.
        _overhead = _overhead.AtLeast(resident - ceiling);
        var excess = resident.Beyond(size + _overhead);
        Refilled = mayRefill ? RefilledOf(excess, resident, size) : ByteSize.Zero;
        var slack = LeastSlack + (ceiling * SlackShare) + (usesKvm ? ByteSize.Zero : TranslationCache);
        if (excess - Refilled > slack && HeldAt is null)
        {
            (HeldAt, _residentWhenHeld) = (size, resident);
        }
        else if (excess - Refilled < slack / 2 && resident + LeastSlack < _residentWhenHeld)
        {
            // Only memory coming back ends the hold. Were growth to end it, the same shrink would be tried again.
            HeldAt = null;
        }

        (Resident, _size, _excess) = (resident, size, excess);
        Provided = resident.Beyond(UsualOverhead).AtMost(size);
        Unreleased = HeldAt is null ? ByteSize.Zero : excess;
    }

    /// <summary>Pinned memory stays while the VM shrinks. Refilled memory goes, and comes back.</summary>
    private ByteSize RefilledOf(ByteSize excess, ByteSize resident, ByteSize size)
    {
        _peakResident = _peakResident.AtLeast(resident);
        _hasReleased |= size < _size && resident + LeastSlack < _peakResident;
        var regrown = resident.Beyond(Resident).AtMost(excess.Beyond(_excess));
        return _hasReleased ? excess : (Refilled + regrown).AtMost(excess);
    }
}
