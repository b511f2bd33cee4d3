using Balancer.Core.Sizes;

namespace Balancer.Hypervisors;

/// <summary>One VM, as its hypervisor shows it.</summary>
/// <remarks>
/// The caller makes one call at a time. Every call ends within a bounded time, and fails only with
/// <see cref="HypervisorException"/> or by cancellation. A call after a failure connects again if it must.
/// </remarks>
internal interface IVirtualMachine : IDisposable
{
    /// <summary>How long to wait after the last reading, where readings cost the host dearly.</summary>
    TimeSpan RestBetweenReadings => TimeSpan.Zero;

    /// <summary>Says what later readings are to look for as well. It never blocks.</summary>
    void Want(Extras extras)
    {
    }

    /// <summary>Null unless the last reading found a qemu-guest-agent. It may be used beside the other calls.</summary>
    IGuestFileReader? OpenQemuAgent() => null;

    Task<VmReading> ReadAsync(CancellationToken cancellation);

    /// <summary>Asks for a size, which the guest reaches later or never. A failed call may still land.</summary>
    Task ResizeAsync(ByteSize target, CancellationToken cancellation);

    /// <summary>Puts back the owner's settings that targets have overwritten, but for the size itself.</summary>
    Task HandBackAsync(CancellationToken cancellation) => Task.CompletedTask;
}

/// <summary>What costs calls of its own, and is of no use for a VM whose agent reports.</summary>
internal readonly record struct Extras(bool Disks, bool QemuAgent);
