using Balancer.Host.Cli.Client;
using Balancer.Host.Tests.Support;
using Balancer.V1;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

/// <summary>Whose settings are, under a real libvirtd.</summary>
public sealed class OwnedSettingsTests : IAsyncLifetime
{
    private readonly Libvirtd _daemon = new();

    private string Config => _daemon.PathOf("vmbal.toml");

    public async ValueTask InitializeAsync() => await _daemon.StartAsync();

    public ValueTask DisposeAsync() => _daemon.DisposeAsync();

    [Fact]
    public async Task ATagGivesSettings_TravelPutsThemInTheDomain_AndANewDomainOfTheNameInheritsNone()
    {
        File.WriteAllText(Config, "api.socket = 'api.sock'\npool.size = '4G'\n[[vm]]\ntag = 'gold'\ngroup = 'gold'");
        using var service = await Vmbal.ServeOnAsync(_daemon.Uri, "--config", Config);
        using var channel = ServiceAddress.Parse(_daemon.PathOf("api.sock")).OpenChannel();
        await new TestDomain("db") { Elements = "<description>#gold</description>" }.DefineAsync(_daemon);
        await SetAsync("--min", "300M", "--shares", "4");
        await _daemon.VirshAsync("start", "db");
        var first = await DbAsync(db => db.Settings is { Group: "gold", Shares: 4, MinBytes: 300 << 20 });

        await SetAsync("--shares", "7", "--travel");

        await DbAsync(db => db.Settings.Shares == 7);
        Assert.Matches(
            "boot_hold=.0. shares=.7.", await _daemon.VirshAsync("metadata", "db", "urn:vmbal:1", "--config"));

        // A pause waits for a save, in which the settings come to belong to the domain.
        await new Control.ControlClient(channel).PauseAsync(new(), cancellationToken: Wait.Cancellation);
        await _daemon.VirshAsync("destroy", "db");
        await _daemon.VirshAsync("undefine", "db");
        await new TestDomain("db").StartAsync(_daemon);
        var second = await DbAsync(db => db.Id != "" && db.Id != first.Id);
        Assert.False(second.Settings.HasMinBytes || second.Settings.HasShares || second.Settings.HasGroup);

        async Task<VmStatus> DbAsync(Func<VmStatus, bool> condition) => (await Wait.ForAsync(
            () => new Control.ControlClient(channel).GetStatusAsync(new()).ResponseAsync,
            status => status.Vms.Any(condition))).Vms[0];
    }

    private async Task SetAsync(params string[] options)
    {
        var outcome = await Vmbal.RunOnAsync(_daemon.Uri, ["set", "db", .. options, "--config", Config]);
        Assert.True(outcome.ExitCode == 0, outcome.Errors);
    }
}
