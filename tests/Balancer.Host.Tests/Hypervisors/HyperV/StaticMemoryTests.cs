using Balancer.Hypervisors;
using Balancer.Hypervisors.HyperV;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

public sealed class StaticMemoryTests : IDisposable
{
    private readonly FakeTimeProvider _time = new();
    private readonly HyperVStandIn _hyperV = new();
    private readonly StandInVm _guest;
    private readonly IVirtualMachine _vm;

    public StaticMemoryTests()
    {
        _guest = _hyperV.Add("db", 4096);
        _vm = _hyperV.Open(_guest, _time);
    }

    public static MatrixTheoryData<int, bool> Endings => new([0, 1, 2, 3], [false, true]);

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public void Dispose()
    {
        _vm.Dispose();
        Assert.Empty(_hyperV.Violations);
    }

    [Theory]
    [MemberData(nameof(Endings))]
    public async Task Shrink_HoweverItsJobEnds_CreditsOnlyWhatWasReleased_AndKeepsTheFullSize(int ending, bool keeps)
    {
        (_guest.Ending, _guest.KeepsRequest, _guest.HoldsJobs) = ((Ending)ending, keeps, true);

        await _vm.ResizeAsync(FromMiB(2049), Token);
        Assert.Equal(4096, (await _vm.ReadAsync(Token)).Size.MiB);
        _guest.EndJob();

        var reading = await _vm.ReadAsync(Token);
        Assert.Equal(((double[])[2048, 3072, 4096, 3072])[ending], reading.Size.MiB);
        Assert.Equal(ending >= 2 ? "Échec (32768)" : null, reading.Refusal);
        Assert.Equal(4096, (await _hyperV.Open(_guest, _time).ReadAsync(Token)).FullSize.MiB);
    }

    [Fact]
    public async Task LowerTarget_WhileAGrowthRuns_WaitsForIt_AndTheGrowthCountsMeanwhile()
    {
        await _vm.ResizeAsync(FromMiB(1024), Token);
        _guest.HoldsJobs = true;
        await _vm.ResizeAsync(FromMiB(3000), Token);

        await _vm.ResizeAsync(FromMiB(2000), Token);
        await _vm.ResizeAsync(FromMiB(1500), Token);

        Assert.Equal((3000, 2), ((await _vm.ReadAsync(Token)).Size.MiB, _hyperV.Changes));
        _guest.EndJob();
        await _vm.ReadAsync(Token);
        Assert.Equal(1500UL, _guest.Job?.Quantity);
    }

    [Theory]
    [InlineData(new uint[] { 3, 5, 32771, 32772, 32774, 32775, 32777 }, 3, true)]
    [InlineData(new uint[] { 32769 }, 1, true)]
    [InlineData(new uint[] { 1, 2, 4, 6, 32768, 32770, 32773, 32776, 32778, 99 }, 1, false)]
    public async Task ReturnCode_IsRetriedIfTransient_AndThrowsUnlessItIsADefiniteNo(
        uint[] codes, int tries, bool throws)
    {
        foreach (var code in codes)
        {
            Enumerable.Repeat(code, tries).ToList().ForEach(_hyperV.Codes.Enqueue);

            var failure = await Record.ExceptionAsync(() => _vm.ResizeAsync(FromMiB(2048), Token));

            Assert.Empty(_hyperV.Codes);
            Assert.Equal(throws, failure is HypervisorException);
            Assert.Contains($"({code})", failure?.Message ?? (await _vm.ReadAsync(Token)).Refusal);
        }

        _hyperV.Codes.Enqueue(32774);
        await _vm.ResizeAsync(FromMiB(2048), Token);
        Assert.Equal(2048UL, _guest.Usage);
    }

    [Fact]
    public async Task Call_ThatHangs_TimesOut_AndNoLaterOneOvertakesIt()
    {
        var hang = new TaskCompletionSource();
        _hyperV.Hindrance = hang.Task;
        var first = _vm.ReadAsync(Token);
        _time.Advance(HyperVClient.CallTimeout);
        Assert.Contains("does not answer", (await Assert.ThrowsAsync<HypervisorException>(() => first)).Message);

        _hyperV.Hindrance = Task.CompletedTask;
        var second = _vm.ResizeAsync(FromMiB(2048), Token);
        Assert.Equal(0, _hyperV.Changes);
        hang.SetResult();
        await second;

        Assert.Equal(2048UL, _guest.Usage);
    }

    [Fact]
    public async Task Resize_WithTheDiskFull_ChangesNothing()
    {
        _hyperV.IsDiskFull = true;

        await Assert.ThrowsAsync<HypervisorException>(() => _vm.ResizeAsync(FromMiB(2048), Token));

        Assert.Equal(0, _hyperV.Changes);
    }

    [Theory]
    [InlineData(2048UL, true, 4096UL)]
    [InlineData(2048UL, false, 2048UL)]
    [InlineData(8192UL, true, 8192UL)]
    [InlineData(1024UL, true, 1024UL)]
    public async Task List_OfAVmThatIsOff_PutsItsStartUpSizeBack_UnlessItsOwnerHasSetAnother(
        ulong found, bool mayWrite, ulong expected)
    {
        await _vm.ResizeAsync(FromMiB(2048), Token);
        (_guest.State, _guest.Memory["VirtualQuantity"]) = (StandInVm.Off, found);
        using var host = _hyperV.OpenHost(_time, mayWrite);

        Assert.Empty(await host.ListAsync(Token));

        Assert.Equal(expected, _guest.Quantity);
        Assert.Equal(mayWrite, _hyperV.Owners.IsEmpty);
    }

    [Theory]
    [InlineData(2, 32768, "InJob")]
    [InlineData(2, 32772, "InJob")]
    [InlineData(2, 32774, "Migrating")]
    [InlineData(9, 0, "Paused")]
    [InlineData(32768, 0, "Paused")]
    [InlineData(10, 0, "Starting")]
    [InlineData(4, 0, "Stopping")]
    public async Task State_ThatHoldsMemory_IsListedButNotResizable(ushort state, ushort status, string obstacle)
    {
        (_guest.State, _guest.Status) = (state, [2, status]);
        using var host = _hyperV.OpenHost(_time);

        Assert.Equal("db", Assert.Single(await host.ListAsync(Token)).Name);
        Assert.Equal(obstacle, $"{(await _vm.ReadAsync(Token)).Obstacle}");
    }

    [Fact]
    public async Task List_LeavesOutSavedVms_AndTellsTwinsApart()
    {
        _hyperV.Add("saved", 1024).State = 32769;
        _hyperV.Add("db", 1024).State = StandInVm.Off;
        using var host = _hyperV.OpenHost(_time);

        Assert.Equal($"db-{_guest.Id}"[..11], Assert.Single(await host.ListAsync(Token)).Name);
    }

    [Fact]
    public async Task Read_OnABuildThatLacksProperties_DoesWithoutAllButTheSizes()
    {
        _hyperV.Missing.UnionWith(
            ["Limit", "Weight", "HugePagesEnabled", "UpTime", "OperationalStatus", "Msvm_GpuPartitionSettingData"]);

        await _vm.ResizeAsync(FromMiB(2048), Token);

        var reading = await _vm.ReadAsync(Token);
        Assert.Equal((2048, 4096, null), (reading.Size.MiB, reading.Ceiling.MiB, reading.Obstacle));
        _hyperV.Missing.Add("MemoryUsage");
        await Assert.ThrowsAsync<HypervisorException>(() => _vm.ReadAsync(Token));
    }

    [Fact]
    public async Task Read_ShowsAResetByItsUptime_AndAnAssignedDevice()
    {
        _guest.HasDevice = true;
        var first = await _vm.ReadAsync(Token);
        _time.Advance(TimeSpan.FromSeconds(10));
        Assert.Equal(first.RebootedAt, (await _vm.ReadAsync(Token)).RebootedAt);

        _guest.Uptime = 2000;

        Assert.Equal(2, _time.GetElapsedTime((await _vm.ReadAsync(Token)).RebootedAt!.Value).TotalSeconds);
        Assert.Equal(ResizeObstacle.HostDevice, first.Obstacle);
    }
}
