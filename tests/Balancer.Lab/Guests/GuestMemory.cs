using System.Globalization;
using Balancer.Core.Sizes;

namespace Balancer.Lab.Guests;

/// <summary>For guests that run one load after another.</summary>
internal static class GuestMemory
{
    /// <summary>Gives the guest all of its memory, and empties its caches.</summary>
    public static async Task ResetMemoryAsync(this LabGuest guest, CancellationToken cancellation)
    {
        await guest.Balloon.ResizeAsync(guest.Spec.Memory, cancellation);
        await guest.Shell.RunAsync("sync; echo 3 >/proc/sys/vm/drop_caches", cancellation);
    }

    /// <summary>The part of an idle, full-sized guest that a load cannot have. It differs much by kernel.</summary>
    public static async Task<ByteSize> ReadUnavailableAsync(this LabGuest guest, CancellationToken cancellation) =>
        guest.Spec.Memory - await guest.ReadAvailableAsync(cancellation);

    public static async Task<ByteSize> ReadAvailableAsync(this LabGuest guest, CancellationToken cancellation)
    {
        var kib = await guest.Shell.RunAsync("awk '/^MemAvailable/ { print $2 }' /proc/meminfo", cancellation);
        return ByteSize.FromMiB(long.Parse(kib, CultureInfo.InvariantCulture) / 1024);
    }
}
