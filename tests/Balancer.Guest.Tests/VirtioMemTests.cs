using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed class VirtioMemTests
{
    private static readonly ByteSize Boot = ByteSize.FromMiB(256);
    private static readonly ByteSize Full = ByteSize.FromMiB(768);
    private static readonly ByteSize Pool = ByteSize.FromMiB(448);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Serve_GuestWithVirtioMemAndABalloon_UnplugsToFitThePoolAndLaterPlugsItsFullSize()
    {
        RealGuests.Require();
        var spec = new GuestSpec
        {
            Memory = Boot,
            PluggableMemory = ByteSize.FromGiB(1),
            Modules = ["virtio_mem"],
            KernelArguments = "memhp_default_state=online_movable",
            ExtraArguments =
            [
                "-object", "memory-backend-ram,id=plugged,size=1G",
                "-device", $"virtio-mem-pci,memdev=plugged,requested-size={(Full - Boot).MiB}M",
            ],
        };
        await using var guest = await LabGuest.BootAsync(spec, Cancellation);

        ByteSize shrunk, totalWhenShrunk;
        await using (var tight = new HostService(Pool, [guest]))
        {
            var vm = await tight.UntilAsync(
                spec.Name, "fit the pool", vm => vm.State == "steady" && (long)vm.ActualBytes <= Pool.Bytes);
            (shrunk, totalWhenShrunk) = (new((long)vm.ActualBytes), await ReadTotalAsync(guest));
        }

        await using var roomy = new HostService(Full * 2, [guest]);
        await roomy.UntilAsync(spec.Name, "have its full size", vm => (long)vm.ActualBytes == Full.Bytes);

        // The guest's own count must have moved as far as the host's, give or take a block on its way.
        var gained = await ReadTotalAsync(guest) - totalWhenShrunk;
        Assert.InRange(gained.MiB, (Full - shrunk).MiB - 8, (Full - Boot).MiB);
        Assert.Equal((Boot, 0), (await guest.Balloon.ReadSizeAsync(Cancellation), guest.OomKills));
    }

    private static async Task<ByteSize> ReadTotalAsync(LabGuest guest) => ByteSize.FromKiB(long.Parse(
        await guest.Shell.RunAsync("awk '/^MemTotal/ { print $2 }' /proc/meminfo", Cancellation),
        CultureInfo.InvariantCulture));
}
