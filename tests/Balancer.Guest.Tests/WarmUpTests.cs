using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Product;

namespace Balancer.Guest.Tests;

public sealed class WarmUpTests
{
    /// <summary>The load's own misses bring one page each.</summary>
    private const int PagesPerRequestOfAWarmUp = 8;

    private const string ReadFigures = """
        for disk in /sys/block/vd*; do
            [ "$(cat $disk/serial)" != data ] || awk '{ print $1, $3 / 8 }' $disk/stat
        done
        """;

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task Files_OfAThrashingGuestThatGrows_ComeBackInLargeRequests()
    {
        RealGuests.Require();
        var spec = new GuestSpec
        {
            Iops = 500,
            Files = [GuestAgent.File],
            Data = [new DataSet("set", ByteSize.FromMiB(200))],
        };
        await using var guest = await LabGuest.BootAsync(spec, Cancellation);
        var agent = new GuestAgent(guest);
        await guest.Balloon.ResizeAsync(ByteSize.FromMiB(220), Cancellation);
        await agent.StartAsync(Cancellation);
        await Patience.UntilAsync(
            "the agent to sense",
            async cancellation => (await agent.ReadLogAsync(cancellation)).Contains("sensing with"),
            Cancellation);
        await guest.Shell.RunAsync("vmbal-load read --path /data/set 900:200:20000 >/dev/null &", Cancellation);

        // The load first fills the cache in large requests of its own.
        await Patience.UntilAsync(
            "the load to thrash",
            async cancellation => (await ReadAsync(guest, cancellation)).Requests > 4000,
            Cancellation);
        var before = await ReadAsync(guest, Cancellation);
        await guest.Balloon.ResizeAsync(spec.Memory, Cancellation);

        await Patience.UntilAsync("large reads", async cancellation =>
        {
            var now = await ReadAsync(guest, cancellation);
            var (requests, pages) = (now.Requests - before.Requests, now.Pages - before.Pages);
            return pages > ByteSize.FromMiB(64).Pages && pages > requests * PagesPerRequestOfAWarmUp;
        }, Cancellation);
        Assert.Equal(0, guest.OomKills);
    }

    private static async Task<(double Requests, double Pages)> ReadAsync(LabGuest guest, CancellationToken cancellation)
    {
        var words = (await guest.Shell.RunAsync(ReadFigures, cancellation)).Split(' ');
        var figures = Array.ConvertAll(words, word => double.Parse(word, CultureInfo.InvariantCulture));
        return (figures[0], figures[1]);
    }
}
