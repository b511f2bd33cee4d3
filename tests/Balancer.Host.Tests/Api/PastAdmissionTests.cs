using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Balancer.Host.Tests.Support;
using Balancer.V1;
using static Balancer.Host.Tests.Support.ServedHost;
using Record = Balancer.Host.Recording.Record;

namespace Balancer.Host.Tests.Api;

/// <summary>What fits for good, through the running service.</summary>
public sealed class PastAdmissionTests
{
    private static readonly DateTimeOffset Start =
        Resolution.Hourly.StartOf(TimeProvider.System.GetUtcNow()).AddHours(-6);

    /// <summary>Both VMs need 96 MiB now. Each needed 400 in an hour of its own, and once both did.</summary>
    [Theory]
    [InlineData("balance")]
    [InlineData("observe")]
    public async Task ASize_ThatFitsNow_IsRefusedForTheHourInWhichBothVmsWereBusy(string mode)
    {
        var vms = new FakeHost(("db", 32), ("web", 32));
        Write(vms, ("db", [96, 400, 96, 400, 96, 96]), ("web", [400, 96, 96, 400, 96, 96]));
        await using var host = await StartAsync(vms, 1000, $"mode = '{mode}'\ndefaults.min = '100M'");

        var (small, large) = (await AdmitAsync(host, 128), await AdmitAsync(host, 300));

        Assert.True(small.Past.Fits);
        Assert.False(large.Past.Fits);
        Assert.All([small, large], reply => Assert.InRange(reply.Past.MostBytes, MiB(160), MiB(200)));
        var hour = Assert.Single(large.Past.ShortHours);
        Assert.Equal(Start.AddHours(3), hour.Time.ToDateTimeOffset());
        Assert.InRange(hour.LackedBytes, MiB(50), MiB(300));

        var text = (await host.RunAsync("admit", "300M")).Output;
        Assert.Matches(@"For good: No. Over the recorded .* 300 MiB would not have fitted in 1 hour", text);
        Assert.Contains($"{hour.Time.ToDateTime().ToLocalTime():yyyy-MM-dd HH:mm:ss}", text);
        Assert.Contains("For good: Yes", (await host.RunAsync("admit 300M --since 1h".Split())).Output);
        Assert.Contains("even with the VMs at their minimums", (await host.RunAsync("admit", "900M")).Output);
        Assert.DoesNotContain("For good", (await host.RunAsync("admit 300M --now".Split())).Output);
    }

    [Fact]
    public async Task AVmWithNoAgent_CountsWhole_AndOneThatIsStopped_ForTheHoursItRan()
    {
        var vms = new FakeHost(("db", 32));
        Write(vms, ("db", [96, 96, 96, 96, 96, 96]), ("nightly", [0, 0, 400, 0, 0, 0]));
        await using var blind = new FakeQemu(vms.PathOf("blind.qmp"), FakeHost.Full);
        await using var host = await StartAsync(vms, 1300, "defaults.min = '100M'");
        await host.SayAsync($"add blind --qmp {blind.Path}");
        await host.StatusAsync(status => status.Vms is [_, { HasActualBytes: true }]);

        var past = (await AdmitAsync(host, 500)).Past;

        Assert.Equal(["blind"], past.UnreplayedVms);
        Assert.Equal(Start.AddHours(2), Assert.Single(past.ShortHours).Time.ToDateTimeOffset());
        Assert.InRange(past.MostBytes, MiB(250), MiB(1300 - 512 - 400 - 100));
    }

    private static Task<AdmitResponse> AdmitAsync(ServedHost host, int sizeMiB) =>
        host.Client.AdmitAsync(new() { SizeBytes = MiB(sizeMiB), Past = new() }).ResponseAsync;

    /// <param name="vms">Each with its need in MiB in each hour, or 0 where it did not run.</param>
    private static void Write(FakeHost host, params (string Name, int[] Needs)[] vms)
    {
        using var record = Record.Open(Directory.CreateDirectory(host.PathOf("state")).FullName, Start);
        var step = Resolution.Coarse.Step;
        for (var now = Start; now < Start.AddHours(6); now += step)
        {
            var hour = (int)(now - Start).TotalHours;
            var samples = vms.Where(vm => vm.Needs[hour] > 0).ToDictionary(
                vm => record.Enter(vm.Name, $"name:{vm.Name}", group: null, now),
                vm => new VmSample
                {
                    Seconds = step.TotalSeconds,
                    NeedSeconds = step.TotalSeconds,
                    Need = ByteSize.FromMiB(vm.Needs[hour]),
                    Size = FakeHost.Full,
                    Full = FakeHost.Full,
                });
            record.Add(new Frame(now, step) { Seconds = step.TotalSeconds, Vms = samples });
            record.Save();
        }
    }
}
