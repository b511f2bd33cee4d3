using Balancer.Host.Tests.Support;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

public sealed class SettingsApiTests
{
    [Fact]
    public async Task UpdateVm_FollowsItsMask()
    {
        await using var host = await StartAsync();

        Assert.Equal(
            new VmSettings { MinBytes = MiB(200), Shares = 5 },
            await UpdateAsync(new() { MinBytes = MiB(200), Shares = 5 }));
        Assert.Equal(
            new VmSettings { MinBytes = MiB(200), MaxBytes = MiB(300) },
            await UpdateAsync(new() { MinBytes = MiB(1), MaxBytes = MiB(300) }, "max_bytes", "shares"));
        Assert.Contains("is above max", await RefusalAsync(new() { MinBytes = MiB(301) }));
        Assert.Contains("no field \"maximum\"", await RefusalAsync(new(), "maximum"));
        Assert.Contains("shares must be", await RefusalAsync(new() { Shares = 0 }));
        Assert.Equal(new VmSettings { OptOut = true }, await UpdateAsync(new() { OptOut = true }, "*"));

        async Task<VmSettings> UpdateAsync(VmSettings settings, params string[] mask)
        {
            var stored = await host.Client.UpdateVmAsync(
                new() { Vm = "idle", Settings = settings, UpdateMask = new FieldMask { Paths = { mask } } });
            return new VmSettings(stored) { Consequences = null };
        }

        async Task<string> RefusalAsync(VmSettings settings, params string[] mask) =>
            (await Assert.ThrowsAsync<RpcException>(() => UpdateAsync(settings, mask))).Status.Detail;
    }

    [Fact]
    public async Task Percentages_FromDefaultsAndSet_AreOfTheFullSize_AndOneFormReplacesTheOther()
    {
        await using var host = await StartAsync(keys: "defaults.min = '50%'\ndefaults.swap = '1G'");

        Assert.Equal("Stored: min 100 MiB.\n", await host.SayAsync("set idle --min 100M"));
        Assert.Equal("Stored: min 75%, swap none.\n", await host.SayAsync("set idle --min 75% --swap none"));
        await host.RestartAsync();

        var status = await host.StatusAsync(status => status.Vms.All(vm => vm.HasFullBytes));
        Assert.Equal(
            [(MiB(256), 0.5, MiB(1024)), (MiB(384), 0.75, 0)],
            status.Vms.Select(vm => (vm.Settings.MinBytes, vm.Settings.MinRatio, vm.Settings.SwapBytes)));
        Assert.Equal("Stored: min 100 MiB.\n", await host.SayAsync("set idle --min 100M --swap default"));
        Assert.Contains("is above max (20%)", (await host.RunAsync("set idle --min 30% --max 20%".Split())).Errors);
        await host.SayAsync("set idle --min 30%");
        Assert.Equal("Stored: none.\n", await host.SayAsync("set idle --min default"));
    }

    [Fact]
    public async Task PinOptOutAndPoolSize_TakeEffect_AndOutlastAKill()
    {
        await using var host = await StartAsync();

        Assert.Contains("pin 300 MiB", await host.SayAsync("set idle --pin 300M"));
        await Wait.UntilAsync(() => host.Vms.Qemus["idle"].Actual.MiB == 300);
        await host.SayAsync("set idle --pin default --balance off");
        await host.SayAsync("pool --size 750M --max-slowdown none");
        await host.RestartAsync();

        await Wait.UntilAsync(() => host.Vms.HeldMiB <= 750);
        var status = await host.StatusAsync(status => status.Vms[1].State == "opted-out");
        Assert.Equal((MiB(750), false, MiB(300)), (status.PoolBytes, status.HasMaxSlowdown, status.Vms[1].ActualBytes));
        Assert.Contains("Did you mean \"idle\"?", (await host.RunAsync("set", "idel", "--shares", "2")).Errors);

        await host.SayAsync("pool --size default");
        Assert.Equal(MiB(1024), (await host.Client.GetStatusAsync(new())).PoolBytes);
    }

    [Fact]
    public async Task Pause_HoldsAcrossAKill_TellsWhatBalancingWouldGain_AndResumeMoves()
    {
        await using var host = await StartAsync(poolMiB: 640);
        host.Vms.Guests["busy"].Use(Core.Sizes.ByteSize.FromMiB(32));
        await host.SayAsync("set busy --max 200M");
        await Wait.UntilAsync(() => host.Vms.Qemus["busy"].Actual.MiB <= 200);
        await host.SayAsync("pause");
        await host.SayAsync("set busy --max default");
        host.Vms.Guests["busy"].Use(Core.Sizes.ByteSize.FromMiB(336));
        await host.RestartAsync();

        var status = await host.StatusAsync(status => status.ObservedGain?.PagingSeconds > 1);

        Assert.True(status.Paused);
        Assert.InRange(status.ObservedGain.BalancedPagingSeconds, 0, status.ObservedGain.PagingSeconds / 4);
        Assert.InRange(host.Vms.Qemus["busy"].Actual.MiB, 128, 200);
        Assert.Contains("paused or only observes", (await host.RunAsync("reserve", "300M")).Errors);
        await host.SayAsync("resume");
        await Wait.UntilAsync(() => host.Vms.Qemus["busy"].Actual.MiB >= 400);
    }

    [Fact]
    public async Task HangUp_ReloadsAGoodFile_AndKeepsTheOldSettingsBesideABadOne()
    {
        await using var host = await StartAsync();
        await using var third = new FakeQemu(host.Vms.PathOf("third.qmp"), FakeHost.Full);

        var path = host.Vms.Configure(poolMiB: 2000, "api.dashboard = '127.0.0.1:1'");
        File.AppendAllText(path, "\n[[vm]]\nname = 'third'\nqmp = 'third.qmp'\nbalance = 'off'\n");
        host.Service.Signal("HUP");
        var status = await host.StatusAsync(status => status.Vms is [_, _, { State: "opted-out" }]);
        Assert.Equal(MiB(2000), status.PoolBytes);
        Assert.Equal(["The change to [api] takes effect at the next start."], status.Warnings);

        host.Vms.Configure(poolMiB: 700, "mode = 'balanse'");
        host.Service.Signal("HUP");
        status = await host.StatusAsync(status => status.Warnings.Any(warning => warning.Contains("not reloaded")));
        Assert.Equal((MiB(2000), 3), (status.PoolBytes, status.Vms.Count));
        await Wait.UntilAsync(() => host.Service.Errors.Contains("vmbal.toml:6: mode:"));
    }
}
