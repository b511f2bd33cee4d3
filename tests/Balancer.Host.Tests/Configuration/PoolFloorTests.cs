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
    public async Task AbsurdPool_AtTheStart_IsIgnoredUntilItIsPutRight()
    {
        await using var host = await StartAsync(poolMiB: 12);

        var status = await host.StatusAsync(status => status.Warnings.Any(warning => warning.EndsWith(Slip)));

        Assert.All(status.Vms, vm => Assert.Equal(MiB(512), vm.ActualBytes));
        Assert.True(status.PoolBytes >= MiB(1024));
        await host.SayAsync("pool --size 700M");
        await host.StatusAsync(status => status.PoolBytes == MiB(700));
    }
}
