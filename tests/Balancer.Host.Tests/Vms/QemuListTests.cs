using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;

namespace Balancer.Host.Tests.Vms;

/// <summary>Plain QEMU guests that leave the configuration while they run.</summary>
public sealed class QemuListTests : IAsyncDisposable
{
    private readonly Scratch _scratch = new();
    private readonly Roster _roster = new();

    private IEnumerable<(string, bool)> Listed => _roster.Vms.Select(vm => (vm.Config.Name, vm.IsLeftOver));

    public async ValueTask DisposeAsync()
    {
        await _roster.DisposeAsync();
        _scratch.Dispose();
    }

    [Fact]
    public async Task Deleted_ThenReloaded_CountsAndIsLeftAloneUntilItStops()
    {
        await using var kept = new FakeQemu(_scratch.PathOf("kept"), FakeHost.Full);
        var deleted = new FakeQemu(_scratch.PathOf("deleted"), FakeHost.Full);
        using var service = await Vmbal.ServeAsync("--config", Configure("kept", "deleted"));
        await Wait.UntilAsync(() => (kept.Actual + deleted.Actual).MiB <= 768);

        Configure("kept");
        service.Signal("HUP");
        await Wait.UntilAsync(() => service.Errors.Contains("deleted is no longer configured but still runs"));
        var readings = kept.ArgumentsOf("query-balloon").Count();
        await Wait.UntilAsync(() => kept.ArgumentsOf("query-balloon").Count() > readings + 10);
        Assert.InRange((kept.Actual + deleted.Actual).MiB, 0, 768);

        await deleted.DisposeAsync();
        await Wait.UntilAsync(() => kept.Actual == FakeHost.Full);
    }

    [Fact]
    public async Task ItsSocketChanges_TheOldGuestCountsUnderAnotherName_AndCanBeTakenBack()
    {
        await using var old = new FakeQemu(_scratch.PathOf("old"), FakeHost.Full);
        var poller = await FollowAsync(("a", "old"));

        Follow(("a", "new"));
        Assert.Equal([("a", false), ("a (old)", true)], Listed);

        Follow(("b", "old"));
        Assert.Equal([("b", false)], Listed);
        Assert.Same(poller, _roster.Vms[0].Poller);
    }

    [Fact]
    public async Task ItsSocketIsSpeltAnotherWay_ItCountsOnceAndKeepsItsConnection()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("qmp"), FakeHost.Full);
        Directory.CreateSymbolicLink(_scratch.PathOf("link"), ".");
        var poller = await FollowAsync(("a", "qmp"));

        Follow(("a", "link/qmp"));

        Assert.Same(poller, Assert.Single(_roster.Vms).Poller);
    }

    private string Configure(params string[] names) => _scratch.Write("vmbal.toml", $"""
        pool.size = '768M'
        pool.follow_host = 'off'
        api.socket = 'api.sock'
        {string.Join('\n', names.Select(name => $"[[vm]]\nname = '{name}'\nqmp = '{name}'\nboot_hold = 0"))}
        """);

    private void Follow((string Name, string Socket) vm) => new QemuList(
        () => [new VmConfig(vm.Name) { QmpSocket = _scratch.PathOf(vm.Socket) }], _roster, TimeProvider.System)
        .Follow();

    private async Task<VmPoller> FollowAsync((string Name, string Socket) vm)
    {
        Follow(vm);
        var poller = _roster.Vms[0].Poller!;
        await Wait.UntilAsync(() => poller.State.Reading is not null);
        return poller;
    }
}
