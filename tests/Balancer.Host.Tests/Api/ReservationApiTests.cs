using System.Text.Json.Nodes;
using Balancer.Host.Tests.Support;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Google.Rpc;
using Grpc.Core;
using static Balancer.Host.Tests.Support.ServedHost;

namespace Balancer.Host.Tests.Api;

public sealed class ReservationApiTests
{
    [Fact]
    public async Task Reserve_ReturnsOnceTheMemoryIsFree_SurvivesAKill_AndReleaseGivesItBack()
    {
        await using var host = await StartAsync();

        var id = (string)JsonNode.Parse(await host.SayAsync("reserve 0.25 GiB --json"))!["id"]!;
        Assert.InRange(host.Vms.HeldMiB, 400 + 128, 768);

        await host.RestartAsync();
        Assert.Equal(MiB(256), (await host.Client.GetStatusAsync(new())).ReservedBytes);
        Assert.Matches($"{id} +granted +- +256 MiB +256 MiB", await host.SayAsync("reservations"));
        await host.StatusAsync(status => status.Vms.All(vm => vm.HasWorkingSetBytes));
        Assert.InRange(host.Vms.HeldMiB, 400 + 128, 768);

        Assert.Contains("released", await host.SayAsync($"release {id}"));
        Assert.Equal(0UL, (await host.Client.GetStatusAsync(new())).ReservedBytes);
        await Wait.UntilAsync(() => host.Vms.HeldMiB == 1024);
        Assert.Contains("released", await host.SayAsync($"release {id}"));
    }

    [Fact]
    public async Task Hold_CountsFromTheGrant_AlsoAfterAKill()
    {
        await using var host = await StartAsync();
        var hold = Duration.FromTimeSpan(TimeSpan.FromMinutes(10));
        var asked = await host.Client.CreateReservationAsync(new() { SizeBytes = MiB(256), Hold = hold });
        Assert.Equal(TimeSpan.FromDays(1), (asked.ExpireTime - asked.CreateTime).ToTimeSpan());

        var granted = await host.ReservationAsync(asked.Id, ReservationState.Granted);
        await host.RestartAsync();

        var grantedAt = (granted.ExpireTime - hold).ToDateTimeOffset();
        Assert.InRange(grantedAt, asked.CreateTime.ToDateTimeOffset(), TimeProvider.System.GetUtcNow());
        var kept = await host.ReservationAsync(asked.Id, ReservationState.Granted);
        Assert.Equal((granted.ExpireTime, hold), (kept.ExpireTime, kept.Hold));

        var brief = (string)JsonNode.Parse(await host.SayAsync("reserve 64M --hold 3s --ttl 1h --json"))!["id"]!;
        await host.ReservationAsync(brief, ReservationState.Expired);
    }

    [Fact]
    public async Task Reserve_BeyondReachOrFromAStuckDonor_FailsAndNamesWhoHoldsTheMemory()
    {
        await using var host = await StartAsync();

        var tooLarge = await host.RunAsync("reserve", "900M");
        Assert.Equal((1, ""), (tooLarge.ExitCode, tooLarge.Output));
        Assert.Contains("At most 768 MiB of 900 MiB can be freed: busy holds 512 MiB", tooLarge.Errors);

        host.Vms.Qemus["idle"].IsStuck = true;
        var id = (await host.Client.CreateReservationAsync(new() { SizeBytes = MiB(500) })).Id;
        Assert.Equal("idle", (await host.ReservationAsync(id, ReservationState.Failed)).Holders[0]);
        await Wait.UntilAsync(() => host.Vms.HeldMiB == 1024);
    }

    [Fact]
    public async Task Reserve_Interrupted_CancelsItsReservation()
    {
        await using var host = await StartAsync();
        host.Vms.Qemus.Values.ToList().ForEach(qemu => qemu.IsStuck = true);
        using var client = Vmbal.Start("reserve", "256M", "--host", host.Vms.ApiSocket);
        await host.StatusAsync(status => status.ReservedBytes > 0);

        Assert.Equal(1, (await client.SignalAsync("TERM")).ExitCode);

        Assert.Empty((await host.Client.ListReservationsAsync(new())).Reservations);
    }

    [Fact]
    public async Task Create_WithAKey_MakesOneReservationAcrossRepeatsAndRestarts_WhichThenExpires()
    {
        await using var host = await StartAsync(poolMiB: 2048);
        var request = new CreateReservationRequest
        {
            SizeBytes = MiB(64),
            IdempotencyKey = "once",
            Ttl = TimeSpan.FromSeconds(2).ToDuration(),
        };

        var repeats = await Task.WhenAll(
            Enumerable.Range(0, 8).Select(_ => host.Client.CreateReservationAsync(request).ResponseAsync));
        await host.RestartAsync();

        var id = Assert.Single(repeats.Select(reservation => reservation.Id).Distinct());
        Assert.Equal(id, (await host.Client.CreateReservationAsync(request)).Id);
        await host.ReservationAsync(id, ReservationState.Expired);
        request.SizeBytes *= 2;
        var refusal = await Assert.ThrowsAsync<RpcException>(
            () => host.Client.CreateReservationAsync(request).ResponseAsync);
        Assert.Equal(StatusCode.AlreadyExists, refusal.StatusCode);
        Assert.Equal("KEY_REUSED", refusal.GetRpcStatus()!.GetDetail<ErrorInfo>().Reason);
    }

    [Fact]
    public async Task HandOver_ToAGuestThatIsThenAdded_EndsTheReservation_AndTheListOutlastsAKill()
    {
        await using var host = await StartAsync();
        var id = (string)JsonNode.Parse(await host.SayAsync("reserve 512M --json"))!["id"]!;
        await host.SayAsync($"hand-over {id} new");

        await using var newcomer = new FakeQemu(host.Vms.PathOf("new.qmp"), FakeHost.Full);
        await host.SayAsync($"add new --qmp {newcomer.Path}");

        await host.ReservationAsync(id, ReservationState.HandedOver);
        Assert.DoesNotContain("overdrawn", host.Service.Errors);
        Assert.Contains("has one of these", (await host.RunAsync("add", "twin", "--qmp", newcomer.Path)).Errors);
        Assert.Contains("It has ended", (await host.RunAsync("hand-over", id, "other")).Errors);

        await host.SayAsync("remove idle");
        await host.RestartAsync();
        Assert.Equal(["busy", "new"], (await host.Client.GetStatusAsync(new())).Vms.Select(vm => vm.Name));
    }

    [Fact]
    public async Task Create_PastTheLimitOrWithBadFields_IsRefusedWithDetails()
    {
        await using var host = await StartAsync(poolMiB: 4096);
        (CreateReservationRequest Request, string Field)[] bad =
        [
            (new(), "size_bytes"),
            (new() { SizeBytes = ulong.MaxValue }, "size_bytes"),
            (new() { SizeBytes = MiB(1), Ttl = new Duration { Seconds = long.MaxValue, Nanos = -1 } }, "ttl"),
            (new() { SizeBytes = MiB(1), Ttl = new Duration { Seconds = -1 } }, "ttl"),
            (new() { SizeBytes = MiB(1), IdempotencyKey = new string('k', 129) }, "idempotency_key"),
        ];
        foreach (var (request, field) in bad)
        {
            var details = (await RefusalAsync(request)).GetRpcStatus()!.GetDetail<BadRequest>();
            Assert.Equal(field, Assert.Single(details.FieldViolations).Field);
        }

        for (var count = 0; count < Host.Api.Calls.ReservationCalls.MaxActive; count++)
        {
            await host.Client.CreateReservationAsync(new() { SizeBytes = MiB(1) });
        }

        Assert.Equal(StatusCode.ResourceExhausted, (await RefusalAsync(new() { SizeBytes = MiB(1) })).StatusCode);

        Task<RpcException> RefusalAsync(CreateReservationRequest request) =>
            Assert.ThrowsAsync<RpcException>(() => host.Client.CreateReservationAsync(request).ResponseAsync);
    }
}
