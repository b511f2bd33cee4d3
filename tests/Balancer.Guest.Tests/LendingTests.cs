using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed class LendingTests
{
    private static readonly ByteSize FairShare = ByteSize.FromMiB(320);

    /// <summary>For the job's program and its page tables.</summary>
    private static readonly ByteSize Margin = ByteSize.FromMiB(32);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    /// <summary>The twin with swap shows when the service would have taken the memory.</summary>
    [Fact]
    public async Task Serve_IdleGuestWithNoSwap_LendsNothingAndCanFillItsFairShareAtOnce()
    {
        RealGuests.Require();
        var spec = new GuestSpec { Files = [GuestAgent.File] };
        await using var guests = await GuestGroup.BootAsync(
            [
                spec with { Name = "swapless", Swap = ByteSize.Zero },
                spec with { Name = "twin" },
                spec with { Name = "starved", Memory = ByteSize.FromGiB(1) },
            ],
            Cancellation);
        var swapless = guests[0];
        await GuestJob.StartAsync(guests[2], "exec vmbal-load anon --lazy 900:700:20000", Cancellation);
        await Task.WhenAll(guests.Select(guest => guest.Balloon.ResizeAsync(FairShare, Cancellation)));
        await Task.WhenAll(guests.Select(guest => new GuestAgent(guest).StartAsync(Cancellation)));
        var fits = await swapless.ReadAvailableAsync(Cancellation) - Margin;
        var job = await SuddenJob.PrepareAsync(swapless, $"vmbal-load allocate once {fits.MiB:0}", Cancellation);

        // Half the shares for twice the size, so that the pool is split equally.
        await using var service = new HostService(
            FairShare * 3, poolKeys: "", guests.Zip(["", "", "shares = 500"]));
        await service.UntilReportingAsync("swapless");
        await service.UntilAsync(
            "twin", "lend a quarter", vm => vm.HasActualBytes && (long)vm.ActualBytes <= (FairShare * 0.75).Bytes);

        Assert.Equal(FairShare, await swapless.Balloon.ReadSizeAsync(Cancellation));
        Assert.Null(await job.RunAsync(Cancellation));
    }
}
