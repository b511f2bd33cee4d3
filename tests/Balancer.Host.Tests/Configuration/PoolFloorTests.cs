using Balancer.Host.Cli;
using Balancer.Host.Tests.Support;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Configuration;

/// <summary>Two VMs of 512 MiB, whose default minimums add up to 256.</summary>
public sealed class PoolFloorTests
{
    private const string Slip =
        "A pool of 12 MiB is 244 MiB short of the VMs' minimums, which add up to 256 MiB. Did you mean 12 GiB?";

    [Fact]
    public async Task PoolBelowTheMinimums_IsRefusedByTheApiAndInAReload_UnlessTheyFallToo()
    {
        await using var host = await StartAsync();

        Assert.Equal(new(2, "", $"vmbal: {Slip}\n"), await host.RunAsync("pool", "--size", "12M"));
        Assert.EndsWith("add up to 256 MiB.\n", (await host.RunAsync("pool", "--size", "255M")).Errors);
        host.Vms.Configure(poolMiB: 12);
        host.Service.Signal("HUP");
        var status = await host.StatusAsync(status => status.Warnings.Any(warning => warning.EndsWith(Slip)));
        Assert.Equal((MiB(1024), 1024), (status.PoolBytes, host.Vms.HeldMiB));

        host.Vms.Configure(poolMiB: 250, "defaults.min = '20%'");
        host.Service.Signal("HUP");
        await host.StatusAsync(status => status.PoolBytes == MiB(250));
    }

    [Fact]
    public async Task MaxWithTooSmallAUnit_IsRefusedByTheApi_AndFromTheFileLeavesTheVmAlone()
    {
        await using var host = await StartAsync();

        Assert.Contains("Did you mean 1 GiB?", (await host.RunAsync("set", "idle", "--pin", "1M")).Errors);
        host.Vms.Configure(poolMiB: 1024, "defaults.max = '1M'");
        host.Service.Signal("HUP");

        var status = await host.StatusAsync(status => status.Vms.All(vm => vm.State == "opted-out"));
        Assert.Contains("No guest of 512 MiB can run in 1 MiB.", status.Vms[0].Problem);
        Assert.Equal(1024, host.Vms.HeldMiB);
    }

    [Theory]
    [InlineData("64G", "A pool of 64 GiB is 8 GiB short of the VMs' minimums, which add up to 72 GiB.\n")]
    [InlineData("72M", "which add up to 72 GiB. Did you mean 72 GiB?\n")]
    [InlineData("72G", null)]
    public async Task CheckConfig_WarnsOfAShortfall_AndExitsWith0(string pool, string? warning)
    {
        using var scratch = new Scratch();
        var file = scratch.Write("vmbal.toml", $$"""
            pool.size = "{{pool}}"
            defaults.min = "24G"
            vm = [{ name = "a" }, { name = "b" }, { name = "c", min = "24GiB" }]
            """);
        using var errors = new StringWriter();

        var exitCode = await CommandRunner.RunAsync(
            AllCommands.Create(), ["check-config", file], TextWriter.Null, errors, Wait.Cancellation);

        Assert.Equal((0, warning is null), (exitCode, errors.ToString() == ""));
        Assert.EndsWith(warning ?? "", errors.ToString());
    }

    [Fact]
    public async Task AbsurdPool_AtTheStart_IsIgnoredUntilItIsPutRight()
    {
        await using var host = await StartAsync(poolMiB: 12);

        var status = await host.StatusAsync(status => status.Warnings.Any(warning => warning.EndsWith(Slip)));

        Assert.All(status.Vms, vm => Assert.Equal(MiB(512), vm.ActualBytes));
        Assert.True(status.PoolBytes >= MiB(1024));
        Assert.Contains("  pool: The pool's size is ignored", (await host.RunAsync("doctor")).Output);
        await host.SayAsync("pool --size 700M");
        await host.StatusAsync(status => status.PoolBytes == MiB(700));
    }
}
