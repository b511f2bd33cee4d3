using Balancer.Host.Inputs.Pool;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Inputs.Pool;

public sealed class HostSensorsTests : IDisposable
{
    private const long GiB = 1L << 30;

    private readonly KernelTree _tree = new();

    public HostSensorsTests() => _tree.SetMemory(totalGiB: 64, availableGiB: 40);

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void Read_ThisMachine_GivesItsMemoryAndThisProcess()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It reads /proc.");
        var sensors = new HostSensors();

        var host = sensors.ReadHost([Environment.ProcessId, Environment.ProcessId])!;

        Assert.InRange(host.Available.MiB, 1, host.Total.MiB);
        Assert.InRange(sensors.ReadResident(Environment.ProcessId)!.Value.MiB, 1, host.Total.MiB);
        Assert.False(sensors.UsesKvm(Environment.ProcessId));
        Assert.InRange(sensors.ReadGuestTime(Environment.ProcessId)!.Value, default, Environment.CpuUsage.UserTime);
    }

    [Theory]
    [InlineData(0, 0.6)]
    [InlineData(1, 0.2)]
    public void ProcessorUse_IsTheTimeInKvm_OrWithoutKvmThatOfTheProcess(int ticksInKvm, double share)
    {
        var use = new ProcessorUse(7);
        foreach (var (second, ticks) in (ReadOnlySpan<(int, int)>)[(0, 100), (5, 200)])
        {
            var between = string.Concat(Enumerable.Repeat("9 ", 28));
            var (user, guest) = (3 * ticks, ticks * ticksInKvm);
            _tree.Write("proc/7/stat", $"7 (qemu) 1 2) S 1 7 7 0 -1 0 5 0 5 0 {user} {between}{guest} 0\n");
            use.Follow(TimeSpan.FromSeconds(second), isWanted: true, _tree.Sensors);
        }

        Assert.Equal(share, use.Share!.Value, tolerance: 1e-9);
    }

    [Fact]
    public void ReadResident_CountsHugePagesAndNoMappedFile()
    {
        _tree.SetProcess(7, anonymousGiB: 0.25, hugeGiB: 8);

        Assert.Equal(FromGiB(8.25), _tree.Sensors.ReadResident(7));
        Assert.Null(_tree.Sensors.ReadResident(8));
    }

    [Fact]
    public void ReadHost_CountsFreeSwapOnDisksAndNotInZram()
    {
        _tree.Write("proc/swaps", string.Join(
            '\n',
            "Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority",
            "/dev/dm-1                               partition\t4194304\t\t1048576\t\t-2",
            "/swap\\040file                           file\t\t1048576\t\t0\t\t-3",
            "/dev/zram0                              partition\t8388608\t\t0\t\t100\n"));

        var outlook = new PoolSizer(_tree.Sensors).Step(TimeSpan.Zero, new(), []);

        Assert.Equal((FromGiB(4), FromGiB(4 + 5)), (outlook.Host!.SwapFree, outlook.Backstop));
    }

    [Theory]
    [InlineData("always [madvise] never", 511, true)]
    [InlineData("[always] madvise never", 0, false)]
    [InlineData("always madvise [never]", 511, false)]
    public void ReadHost_ByKhugepagedsSettings_SaysWhetherHolesAreRefilled(string enabled, int empty, bool refills)
    {
        _tree.SetHugePageRules(enabled, empty);

        Assert.Equal(refills, _tree.Sensors.ReadHost([])!.RefillsHugePages);
    }

    [Theory]
    [InlineData("")]
    [InlineData("MemTotal: 100 kB\n")]
    [InlineData("MemTotal: 0 kB\nMemAvailable: 0 kB\n")]
    [InlineData("MemTotal: 18446744073709551615 kB\nMemAvailable: -1 kB\n")]
    [InlineData("MemTotal:\nMemAvailable: kB")]
    public void ReadHost_Junk_IsUnknown(string text)
    {
        _tree.Write("proc/meminfo", text);

        Assert.Null(_tree.Sensors.ReadHost([]));
    }

    [Theory]
    [InlineData("0::", "sys/fs/cgroup", "memory.max", "memory.current", "")]
    [InlineData("0::", "sys/fs/cgroup", "memory.high", "memory.current", "")]
    [InlineData("0::/\n4:memory:", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")]
    public void ReadHost_VmsUnderALimit_GivesTheSharedOneAndNotAVmsOwn(
        string entry, string mount, string limitFile, string usageFile, string prefix)
    {
        _tree.Write("proc/1/cgroup", $"{entry}/machine.slice/a.scope/emulator\n");
        _tree.Write("proc/2/cgroup", $"{entry}/machine.slice/b.scope/emulator\n");
        _tree.Write("proc/3/cgroup", $"{entry}/\n");
        Limit("", "max", 0);
        Limit("machine.slice", $"{32 * GiB}", 20 * GiB);
        Limit("machine.slice/a.scope", $"{4 * GiB}", 4 * GiB);
        _tree.Write($"{mount}/machine.slice/memory.stat", $"{prefix}inactive_file {GiB}\n{prefix}active_file {GiB}\n");

        Assert.Equal(new CgroupLimit(FromGiB(32), FromGiB(14)), _tree.Sensors.ReadHost([1, 2])!.Limit);
        Assert.Null(_tree.Sensors.ReadHost([1])!.Limit);
        Assert.Null(_tree.Sensors.ReadHost([1, 2, 3])!.Limit);

        void Limit(string cgroup, string limit, long usage)
        {
            _tree.Write($"{mount}/{cgroup}/{limitFile}", $"{limit}\n");
            _tree.Write($"{mount}/{cgroup}/{usageFile}", $"{usage}\n");
        }
    }
}
