using Balancer.Host.Configuration;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

/// <summary>Settings for many VMs at once, whose they are, and what a change does to the others.</summary>
public sealed class TierTests
{
    [Theory]
    [InlineData("acme-db", "", 3, 0.05)]
    [InlineData("acme-db", "Gold", 2, 0.01)]
    [InlineData("shop", "gold,eu", 2, 0.01)]
    [InlineData("shop", "golden", 4, null)]
    [InlineData("Acme-db", "", 4, null)]
    [InlineData("acme-1", "eu", 1, 0.05)]
    public void EachKey_ComesFromTheFirstRuleThatFits(string name, string tags, int shares, double? slowdown)
    {
        var config = ConfigReader.Read(
            """
            defaults.shares = 4
            vm = [
                { name = "acme-?", tag = "e*", shares = 1 },
                { tag = "#gold", shares = 2, max_slowdown = "1%" },
                { name = "acme-*", shares = 3, max_slowdown = "5%" },
            ]
            """,
            "/").Config!;
        var rules = config.Rules.Where(rule => rule.Fits(name, tags.Split(',')));

        var settings = new SettingLayers(new(), new(), config.Defaults) { Rules = [.. rules] }.Resolve(null, null);

        Assert.Equal((shares, slowdown), (settings.Shares, settings.MaxSlowdown));
        Assert.Empty(config.Vms);
    }

    [Fact]
    public async Task APattern_OptsVmsIn_IsNamedAsTheSource_AndIsAFindingIfItFitsNone()
    {
        const string Rules = """
            [[vm]]
            name = "acme-*"
            balance = "on"
            group = "acme"
            min = "50%"
            [[vm]]
            name = "acne-*"
            """;
        var vms = new FakeHost(("acme-1", 32), ("acme-2", 32), ("other", 32));
        await using var host = await StartAsync(vms, 1200, $"defaults.balance = 'off'\ndefaults.shares = 7\n{Rules}");
        await host.SayAsync("set acme-2 --shares 9 --group none --max-slowdown 1%");

        await Wait.UntilAsync(() => vms.HeldMiB <= 1200);
        var status = await host.Client.GetStatusAsync(new());
        var settings = await host.SayAsync("settings");

        Assert.Equal(FakeHost.Full, vms.Qemus["other"].Actual);
        Assert.Equal(["acme", "", ""], status.Vms.Select(vm => vm.Settings.Group));
        Assert.Matches(@"acme-1 +min +50% \(256 MiB in force\) +name = ""acme-\*""", settings);
        Assert.Matches(@"acme-2 +shares +9 +vmbal set +over 7 from \[defaults\]", settings);
        Assert.Matches(@"other +max_slowdown +5% +the pool", settings);
        Assert.Matches(@"\[pool\] +size +1.17 GiB +the file", settings);
        Assert.Contains("patterns: The [[vm]] of name = \"acne-*\" fits no", (await host.RunAsync("doctor")).Output);
        Assert.Contains("acne-*", (await Vmbal.RunAsync("check-config", vms.PathOf("vmbal.toml"))).Errors);
    }

    [Fact]
    public async Task SetAndPool_NameWhomTheyHurt_AndADryRunChangesNothing()
    {
        await using var host = await StartAsync(new FakeHost(("db", 32), ("web", 236), ("mail", 32)), 750, "");

        var dry = await host.SayAsync("set db --min 512M --dry-run");

        Assert.StartsWith("Would store: min 512 MiB.\nWarning: The minimums add up to 768 MiB, 18 MiB more", dry);
        Assert.Matches(@"web \(250 MiB to 128 MiB, \d+% slower\), mail \(250 MiB to 128 MiB\)", dry);
        Assert.Contains("db (250 MiB to 200 MiB)", await host.SayAsync("pool --size 600M --dry-run"));
        Assert.Contains("may cost db, web, mail any part", await host.SayAsync("pool --max-slowdown none --dry-run"));
        Assert.Equal("Stored: none.\n", await host.SayAsync("set db"));
        Assert.Equal("Stored: none.\n", await host.SayAsync("pool"));
        Assert.Equal(dry.Replace("Would store", "Stored")[..60], (await host.SayAsync("set db --min 512M"))[..60]);
    }

    [Fact]
    public async Task AStoredValue_ThatWinsOverTheFile_IsInTheLogAndTheStatus()
    {
        await using var host = await StartAsync();
        await host.SayAsync("pool --size 1024M");
        Assert.Empty((await host.Client.GetStatusAsync(new())).Warnings);

        host.Vms.Configure(poolMiB: 800);
        host.Service.Signal("HUP");

        const string Warning = "The file's pool.size of 800 MiB is not in force: 1 GiB is stored.";
        await Wait.UntilAsync(() => host.Service.Errors.Contains(Warning));
        await Wait.ForAsync(() => host.SayAsync("status"), status => status.Contains(Warning));
        await host.SayAsync("set idle --boot-hold 5");
        Assert.Contains("vmbal set idle --boot-hold default", await host.SayAsync("status"));
    }

    [Fact]
    public async Task Set_ForAVmThatHasYetToStart_WaitsForIt()
    {
        await using var host = await StartAsync();
        await using var later = new FakeQemu(host.Vms.PathOf("later.qmp"), FakeHost.Full);

        Assert.Contains("wait for one", await host.SayAsync("set customer --shares 5"));
        Assert.Contains("add --new", (await host.RunAsync("set idle2 --shares 6".Split())).Errors);
        await host.SayAsync("set idle2 --shares 6 --new");
        await host.SayAsync($"add customer --qmp {later.Path}");

        await host.StatusAsync(status => status.Vms is [_, _, { Settings.Shares: 5 }]);
        Assert.Contains("for when it runs", await host.SayAsync("settings idle2"));
    }

    [Fact]
    public void StoredSettings_FollowTheirVmThroughARename_AndPassToNoOther()
    {
        using var scratch = new Scratch();
        using var file = StateFile.Open(scratch.PathOf(""));
        var store = new SettingsStore(file);
        store.ChangeVm("db", _ => new() { Min = FromGiB(8) });
        Run(("db", "first"));

        Run(("db", "second"));
        Assert.Equal(new StatedSettings(), store.Current.Of("db", "second"));
        store.ChangeVm("db", stored => stored with { Shares = 5 }, "second");
        Run(("db", "second"), ("old-db", "first"));

        // Made while it is stopped, so it is not known which VM will have the name next.
        Run();
        store.ChangeVm("db", stored => stored with { Swap = FromGiB(1) });
        Run(("db", "third"));

        var stored = new SettingsStore(file).Current;
        Assert.Equal(new StatedSettings { Min = FromGiB(8) }, stored.Of("old-db", id: null));
        Assert.Equal(new StatedSettings { Shares = 5, Swap = FromGiB(1) }, stored.Of("any", "second"));
        Assert.Equal(new StatedSettings { Swap = FromGiB(1) }, stored.Of("db", "third"));
        Assert.Empty(stored.Vms);

        void Run(params (string Name, string? Id)[] vms)
        {
            store.Meet(vms);
            store.SaveOwners();
        }
    }

    [Fact]
    public async Task Drain_NamesTheFewestVms_AndOfThoseTheSmallest()
    {
        await using var host = await StartAsync(new FakeHost(("a", 32), ("b", 32), ("c", 32), ("d", 32)), 1700, "");
        await host.SayAsync("set c --max 300M");

        Assert.Equal(["c"], await MovedAsync(0));
        Assert.Equal(["c"], (await MovedAsync(1100)).Skip(1));
        Assert.Equal(["d"], await MovedAsync(0, "a", "b", "c"));
        Assert.Contains("None needs to move", await host.SayAsync("drain --pool 2G"));
        Assert.Equal(1, (await host.RunAsync("drain --pool 600M --keep a --keep b".Split())).ExitCode);

        async Task<IEnumerable<string>> MovedAsync(int poolMiB, params string[] keep) =>
            (await host.Client.PlanDrainAsync(new() { PoolBytes = MiB(poolMiB), Keep = { keep } })).Vms
            .Select(vm => vm.Vm);
    }
}
