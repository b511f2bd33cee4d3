using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed class ReservationTests
{
    private static readonly ByteSize Pool = ByteSize.FromMiB(1024);
    private static readonly ByteSize Third = ByteSize.FromMiB(320);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Reserve_OnAFullHostAndThroughAKill_LetsAThirdVmStartWithNoOverdraft()
    {
        RealGuests.Require();
        var spec = new GuestSpec { Files = [GuestAgent.File] };
        await using var guests = await GuestGroup.BootAsync(
            [spec with { Name = "first" }, spec with { Name = "second" }], Cancellation);
        await Task.WhenAll(guests.Select(FillAsync));
        await using var service = new HostService(Pool, guests);
        await Task.WhenAll(guests.Select(guest => service.UntilReportingAsync(guest.Spec.Name)));
        Assert.Equal(Pool, await SumAsync(guests));

        await service.RunClientAsync(["reserve", $"{Third}", "--vm", "third"], Cancellation);
        await using var watch = new PoolWatch(guests, Cancellation);
        await service.CrashAndRestartAsync();
        await using var third = await LabGuest.BootAsync(new() { Name = "third", Memory = Third }, Cancellation);
        await service.UntilReportingAsync("first");
        await service.RunClientAsync(["add", "third", "--qmp", third.QmpSocket], Cancellation);
        await service.UntilAsync("third", "be in its boot hold", vm => vm.State == "boot-hold");

        Assert.Contains("handed-over", await service.RunClientAsync(["reservations", "--all"], Cancellation));
        Assert.Equal(Third, await third.Balloon.ReadSizeAsync(Cancellation));
        Assert.InRange((await watch.StopAsync()).MiB, 256, (Pool - Third).MiB);
        Assert.DoesNotContain("overdrawn", service.WholeLog);
        Assert.All(guests, guest => Assert.Equal(0, guest.OomKills));
    }

    private static async Task FillAsync(LabGuest guest)
    {
        var load = await RunningLoad.PrepareAsync(guest, "anon --hold 300 900:30:5000", Cancellation);
        await load.GoAsync(Cancellation);
        await new GuestAgent(guest).StartAsync(Cancellation);
    }

    private static async Task<ByteSize> SumAsync(GuestGroup guests) =>
        await guests[0].Balloon.ReadSizeAsync(Cancellation) + await guests[1].Balloon.ReadSizeAsync(Cancellation);
}
