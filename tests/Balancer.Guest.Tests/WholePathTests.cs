using System.Globalization;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed class WholePathTests
{
    private static readonly ByteSize Pool = ByteSize.FromMiB(640);
    private static readonly ByteSize EqualShare = Pool / 2;

    // The starved load's 300 MiB, and the least that a guest needs besides.
    private static readonly ByteSize Relieved = ByteSize.FromMiB(384);

    // Between the two loads' sets, and under what the idle one holds.
    private static readonly ByteSize SmallSet = ByteSize.FromMiB(120);

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Serve_StarvedGuestBesideIdleOne_MovesMemoryWithinThePoolButNotInADryRun()
    {
        RealGuests.Require();
        var spec = new GuestSpec { Files = [GuestAgent.File] };
        await using var guests = await GuestGroup.BootAsync(
            [spec with { Name = "starved" }, spec with { Name = "idle" }], Cancellation);
        var agents = await Task.WhenAll(
            StartAsync(guests[0], "anon 900:300:20000"), StartAsync(guests[1], "anon --hold 150 900:20:5000"));
        await using var watch = new PoolWatch(guests, Cancellation);

        await using (var dryRun = new HostService(Pool, guests, "--dry-run"))
        {
            await dryRun.UntilAsync(
                "idle", "be planned smaller", vm => vm.HasTargetBytes && vm.TargetBytes < vm.ActualBytes);

            // Long enough for a balloon to have begun to move, had it been told to.
            await guests[1].Shell.RunAsync("sleep 3", Cancellation);
            Assert.Equal([EqualShare, EqualShare], await ReadSizesAsync(guests));
        }

        await using var service = new HostService(Pool, guests);
        await service.UntilAsync("starved", $"grow to {Relieved}", vm => (long)vm.ActualBytes >= Relieved.Bytes);

        // Balloon statistics can move memory before the agents have found the new service.
        await service.UntilAsync("starved", "show a large set", vm => (long)vm.WorkingSetBytes > SmallSet.Bytes);
        await service.UntilAsync(
            "idle", "show a small set", vm => vm.HasWorkingSetBytes && (long)vm.WorkingSetBytes < SmallSet.Bytes);

        var sizes = await ReadSizesAsync(guests);
        Assert.True(sizes[0] > EqualShare && sizes[1] < EqualShare, $"The sizes are {sizes[0]} and {sizes[1]}.");
        AssertExplains(JsonNode.Parse(await service.RunClientAsync(["status", "--json"], Cancellation))!);
        Assert.Equal(Pool, await watch.StopAsync());
        Assert.All(guests, guest => Assert.Equal(0, guest.OomKills));
        foreach (var agent in agents)
        {
            var peak = Assert.NotNull(await agent.ReadPeakMemoryAsync(Cancellation));
            Assert.True(peak <= GuestAgent.MemoryLimit, $"An agent had {peak.MiB:0.0} MiB resident.");
        }
    }

    [Fact]
    public async Task Status_NoBalloonDriverAndABabblingChannel_NamesEachOnItsOwnVm()
    {
        RealGuests.Require();
        await using var guests = await GuestGroup.BootAsync(
            [new GuestSpec { Name = "driverless", BalloonDriver = false }, new GuestSpec { Name = "babbler" }],
            Cancellation);
        const string Babble = """
            port=$(dirname $(grep -lx org.vmbal.agent.0 /sys/class/virtio-ports/*/name))
            (while true; do head -c 2000 /dev/urandom; sleep 0.2; done) >/dev/${port##*/} 2>/dev/null &
            """;
        await guests[1].Shell.RunAsync(Babble, Cancellation);
        await using var service = new HostService(ByteSize.FromGiB(1), guests);

        var driverless = await service.UntilAsync(
            "driverless", "show its missing driver", vm => vm.Problem.Contains("balloon driver"));
        var babbler = await service.UntilAsync(
            "babbler", "show its babble", vm => vm.HasActualBytes && vm.Problem.Contains("garbage"));

        Assert.Equal("not-resizable", driverless.State);
        Assert.DoesNotContain("garbage", driverless.Problem);
        Assert.Equal(guests[1].Spec.Memory.Bytes, (long)babbler.ActualBytes);
    }

    private static async Task<GuestAgent> StartAsync(LabGuest guest, string loadArguments)
    {
        var load = await RunningLoad.PrepareAsync(guest, loadArguments, Cancellation);
        await guest.Balloon.ResizeAsync(EqualShare, Cancellation);
        await load.GoAsync(Cancellation);
        var agent = new GuestAgent(guest);
        await agent.StartAsync(Cancellation);
        return agent;
    }

    private static Task<ByteSize[]> ReadSizesAsync(GuestGroup guests) =>
        Task.WhenAll(guests.Select(guest => guest.Balloon.ReadSizeAsync(Cancellation)));

    private static void AssertExplains(JsonNode status)
    {
        static ByteSize Size(JsonNode? field) => new(long.Parse((string)field!, CultureInfo.InvariantCulture));

        Assert.Equal(Pool, Size(status["poolBytes"]));
        var (starved, idle) = (status["vms"]![0]!, status["vms"]![1]!);
        Assert.True(Size(starved["targetBytes"]) > Size(idle["targetBytes"]), $"{status}");
        Assert.True(Size(starved["workingSetBytes"]) > Size(idle["workingSetBytes"]), $"{status}");
        Assert.NotEmpty((string)starved["reason"]!);
        Assert.NotEmpty((string)idle["reason"]!);
    }
}
