using Balancer.Core.Reports;
using Balancer.Host.Api.Doctor;
using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.V1;
using Microsoft.Extensions.Logging.Abstractions;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>The real discovery, pollers and control loop over the stand-in.</summary>
public sealed class ServiceTests : IDisposable
{
    private readonly HyperVStandIn _hyperV = new();

    public void Dispose() => Assert.Empty(_hyperV.Violations);

    [Fact]
    public async Task DynamicMemory_IsSteeredAsItsDemandMoves_AndHandedBackAtAPauseAndAtTheEnd()
    {
        var vm = _hyperV.Add("web", 1024);
        (vm.Memory["DynamicMemoryEnabled"], vm.Memory["TargetMemoryBuffer"]) = (true, 30U);
        (vm.Memory["Reservation"], vm.Demand) = (256UL, 512);
        var exact = _hyperV.Add("db", 1024);

        await ServeAsync(async (snapshots, state) =>
        {
            // Its Maximum RAM is 1 TiB and the pool has room, but it gets only its start-up size or its owner's buffer.
            await Wait.UntilAsync(() => Steering() == (100, 5000));
            (vm.Demand, vm.Usage) = (1024, 2048);
            await Wait.UntilAsync(() => Steering() == (30, 3300));
            await Wait.UntilAsync(() => snapshots.Latest.Vms[1].Actual == FromMiB(2048));

            var (db, web) = (snapshots.Latest.Vms[0].Observation, snapshots.Latest.Vms[1].Observation);
            Assert.Equal((null, FromMiB(2)), (db.Settings.Min, db.Block));
            Assert.Equal((FromMiB(256), FromMiB(1076)), (web.Settings.Min, web.HardMinimum));

            var status = StatusReply.From(snapshots.Latest, loopIsStalled: false);
            Assert.Equal(["static-memory", "dynamic-memory"], status.Vms.Select(one => one.Steering));
            Assert.Equal(1332UL << 20, status.Vms[1].TargetBytes);
            var checks = new VmChecks(snapshots.Latest.Vms[0], observe: false).Run().ToDictionary(check => check.Name);
            Assert.Equal(CheckOutcome.Skipped, checks["statistics"].Outcome);
            Assert.Contains("credential_file", checks["channel"].Fix);

            state.Settings.ChangePool(pool => pool with { IsPaused = true });
            await Wait.UntilAsync(() => Steering() == (30, 5000) && _hyperV.Owners.IsEmpty);
            (vm.Demand, vm.Usage) = (512, 1024);
            state.Settings.ChangePool(pool => pool with { IsPaused = false });
            await Wait.UntilAsync(() => Steering() == (100, 5000));
        });

        Assert.Equal((30U, 5000U), Steering());
        Assert.Equal((1024UL, "", ""), (exact.Usage, exact.Notes, vm.Notes));

        (uint, uint) Steering() => ((uint)vm.Memory["TargetMemoryBuffer"], (uint)vm.Memory["Weight"]);
    }

    [Fact]
    public void HiddenBalloon_IsTakenOffAReport_AlsoWhileTheReadingIsAheadOfIt()
    {
        var balloon = new HiddenBalloon();

        Assert.Equal((4096, 200, 300), Correct(ballooned: 0, size: 4096, at: 0));
        Assert.Equal((3596, 200, 300), Correct(ballooned: 500, size: 3000, at: 1));
        Assert.Equal((2048, 200, 300), Correct(ballooned: 2048, size: 2048, at: 2));
        Assert.Equal((2048, 250, 350), Correct(ballooned: 2048, size: 2048, at: 9, kernel: 250));

        (double, double, double) Correct(int ballooned, int size, int at, int kernel = 200)
        {
            var given = new GuestReport
            {
                Size = FromMiB(4096),
                Uptime = TimeSpan.FromSeconds(at),
                Overhead = FromMiB(kernel + ballooned),
                Floor = FromMiB(kernel + 100 + ballooned),
            };
            var report = balloon.Correct(given, FromMiB(size), TimeSpan.FromSeconds(at));
            return (report.Size.MiB, report.Overhead.MiB, report.Floor.MiB);
        }
    }

    private async Task ServeAsync(Func<Snapshots, StateStore, Task> test)
    {
        using var host = _hyperV.OpenHost(TimeProvider.System);
        await LoopHost.RunAsync(
            new HostConfig { PoolSize = FromGiB(8), FollowsHost = false },
            (roster, token) => new Discovery(host, () => [], roster, TimeProvider.System, NullLogger.Instance)
                .RunAsync(token),
            test);
    }
}
