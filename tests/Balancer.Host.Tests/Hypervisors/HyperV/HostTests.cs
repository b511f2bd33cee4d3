using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.HyperV;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>What concerns a whole host, or two.</summary>
public sealed class HostTests : IDisposable
{
    private readonly FakeTimeProvider _time = new();
    private readonly HyperVStandIn _here = new();
    private readonly HyperVStandIn _there = new();
    private readonly StandInVm _guest;
    private readonly HyperVHost _host;

    public HostTests() => (_guest, _host) = (_here.Add("db", 4096), _here.OpenHost(_time));

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public void Dispose()
    {
        _host.Dispose();
        Assert.Empty(_here.Violations.Concat(_there.Violations));
    }

    [Fact]
    public async Task ShrunkVm_ThatMigrates_KeepsItsFullSize_AndGetsItBackWhenItIsOff()
    {
        _guest.Notes = "Billing #gold";
        await (await OpenAsync()).ResizeAsync(FromMiB(2048), Token);

        await MigrateAsync();

        var reading = await _there.Open(_guest, _time).ReadAsync(Token);
        Assert.Equal((2048, 4096, "gold"), (reading.Size.MiB, reading.FullSize.MiB, Assert.Single(reading.Tags)));
        Assert.Empty(_here.Owners);

        _guest.State = StandInVm.Off;
        await _there.OpenHost(_time).ListAsync(Token);
        Assert.Equal((4096UL, "Billing #gold"), (_guest.Quantity, _guest.Notes));
    }

    [Fact]
    public async Task SteeredVm_ThatMigrates_GetsItsOwnersBufferAndWeightBackThere()
    {
        (_guest.Memory["DynamicMemoryEnabled"], _guest.Demand) = (true, 1024);
        await (await OpenAsync()).ResizeAsync(FromMiB(2048), Token);
        Assert.Equal(100U, _guest.Memory["TargetMemoryBuffer"]);

        await MigrateAsync();
        var vm = _there.Open(_guest, _time);
        await vm.ReadAsync(Token);
        await vm.HandBackAsync(Token);

        Assert.Equal((20U, 5000U, ""), (_guest.Memory["TargetMemoryBuffer"], _guest.Memory["Weight"], _guest.Notes));
    }

    [Fact]
    public async Task Resize_WhereTheNotesCannotBeWritten_ChangesNothing()
    {
        _here.RefusesNotes = true;
        var vm = await OpenAsync();

        await Assert.ThrowsAsync<HypervisorException>(() => vm.ResizeAsync(FromMiB(2048), Token));

        Assert.Equal(0, _here.Changes);
    }

    [Fact]
    public async Task StaticVm_BackAtItsFullSize_IsLeftWithoutANote()
    {
        var vm = await OpenAsync();
        await vm.ResizeAsync(FromMiB(2048), Token);
        await vm.ResizeAsync(FromMiB(4096), Token);
        await vm.ReadAsync(Token);

        await vm.HandBackAsync(Token);

        Assert.Equal(("", 0), (_guest.Notes, _here.Owners.Count));
    }

    [Fact]
    public async Task List_WhileVmmsIsStopped_Fails()
    {
        _here.IsStopped = true;

        Assert.Contains("vmms", (await Assert.ThrowsAsync<HypervisorException>(() => _host.ListAsync(Token))).Message);
    }

    [Fact]
    public async Task HandBack_WhoseJobVanishes_KeepsTheOwnersSettings()
    {
        await (await OpenAsync()).ResizeAsync(FromMiB(2048), Token);
        (_guest.State, _guest.HoldsJobs) = (StandInVm.Off, true);
        await _host.ListAsync(Token);

        _here.LoseJobs();
        (_guest.Job, _guest.HoldsJobs) = (null, false);
        await _host.ListAsync(Token);

        Assert.Equal(4096UL, _guest.Quantity);
    }

    [Theory]
    [InlineData(32779, 4096UL)]
    [InlineData(32783, 4096UL)]
    [InlineData(32790, 0UL)]
    public async Task List_LeavesOutAVmThatHoldsNoMemory(ushort state, ulong usage)
    {
        (_guest.State, _guest.Usage) = (state, usage);

        Assert.Empty(await _host.ListAsync(Token));
    }

    [Fact]
    public async Task Read_OfAStartingVmThatHasNoMemoryYet_CountsItsStartUpSize()
    {
        (_guest.State, _guest.Usage) = (10, 0);

        Assert.Equal(4096, (await (await OpenAsync()).ReadAsync(Token)).Size.MiB);
    }

    [Fact]
    public async Task Read_OfAStaticVm_GivesItsDemand_AndLeavesANestedOneAlone()
    {
        (_guest.Demand, _guest.IsNested) = (1024, true);

        var reading = await (await OpenAsync()).ReadAsync(Token);

        Assert.Equal((3072, ResizeObstacle.Nested), (reading.Statistics?.Figures.Available?.MiB, reading.Obstacle));
    }

    [Theory]
    [InlineData(1024UL, null, null, 4096)]
    [InlineData(4096UL, null, null, 4916)]
    [InlineData(1024UL, 10_000, null, 12_000)]
    [InlineData(1024UL, null, 8000, 8000)]
    public async Task DynamicVm_GoesPastItsStartUpSize_OnlyForDemandOrMeasuredNeedOrAStatedMax(
        ulong demand, int? need, int? max, int most)
    {
        (_guest.Memory["DynamicMemoryEnabled"], _guest.Demand) = (true, demand);
        var stated = new StatedSettings { Max = max is null ? null : FromMiB(max.Value) };

        var reading = await (await OpenAsync()).ReadAsync(Token);

        Assert.Equal(most, stated.Within(reading, need is null ? null : FromMiB(need.Value)).Max?.MiB);
    }

    [Fact]
    public async Task Disks_AreAddedUpByTheirPaths()
    {
        (_guest.Disks[@"C:\VMs\db\disk.vhdx"], _guest.Disks[@"\\nas\vms\db data.vhdx"]) = (10, 5);
        _here.Add("web", 1024).Disks[@"C:\VMs\web\disk.vhdx"] = 700;
        var vm = await OpenAsync();
        vm.Want(new Extras(Disks: true, QemuAgent: false));
        await vm.ReadAsync(Token);

        await _host.ListAsync(Token);

        Assert.Equal(new(15, FromPages(15), null), (await vm.ReadAsync(Token)).Disk?.Counters);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(100)]
    public async Task VmsAtRest_CostFourQueriesASecond_HoweverManyTheyAre(int count)
    {
        Enumerable.Range(1, count - 1).ToList().ForEach(number => _here.Add($"vm{number}", 1024));
        var vms = (await _host.ListAsync(Token)).Select(_host.Open).ToList();
        vms.ForEach(vm => vm.Want(new Extras(Disks: true, QemuAgent: false)));
        await PassAsync(seconds: 2);
        var before = _here.Queries;

        _guest.Usage = 3000;
        await PassAsync(seconds: 10);

        Assert.Equal(40, _here.Queries - before);
        Assert.Equal(3000, (await vms[0].ReadAsync(Token)).Size.MiB);

        async Task PassAsync(int seconds)
        {
            for (var second = 0; second < seconds; second++)
            {
                _time.Advance(_host.ListInterval);
                await _host.ListAsync(Token);
                await Task.WhenAll(vms.Select(vm => vm.ReadAsync(Token)));
            }
        }
    }

    private async Task<IVirtualMachine> OpenAsync() => _host.Open((await _host.ListAsync(Token))[0]);

    private async Task MigrateAsync()
    {
        _time.Advance(_host.ListInterval);
        await _host.ListAsync(Token);
        _here.Vms.Remove(_guest);
        _there.Vms.Add(_guest);
        await _host.ListAsync(Token);
    }
}
