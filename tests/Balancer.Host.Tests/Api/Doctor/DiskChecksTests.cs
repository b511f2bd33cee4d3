using Balancer.Host.Api.Doctor;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Tests.Support;

namespace Balancer.Host.Tests.Api.Doctor;

public sealed class DiskChecksTests : IDisposable
{
    private readonly KernelTree _tree = new();

    /// <summary>One VM has a file on a partition of sda, the other a logical volume on the same partition.</summary>
    public DiskChecksTests()
    {
        _tree.Write("sys/devices/sda/sda2/partition", "2");
        _tree.Link("sys/class/block/sda", "../../devices/sda");
        _tree.Link("sys/class/block/sda2", "../../devices/sda/sda2");
        _tree.Link("sys/dev/block/8:2", "../../devices/sda/sda2");
        _tree.Write("sys/class/block/dm-0/slaves/sda2", "");
        _tree.Link("proc/1/fd/9", "/images/db.qcow2");
        _tree.Write("proc/1/fdinfo/9", "pos:\t0\nflags:\t02140002\nmnt_id:\t31\n");
        _tree.Write("proc/1/mountinfo", "31 1 8:2 / /images rw - ext4 /dev/sda2 rw\n");
        _tree.Link("proc/2/fd/9", "/dev/dm-0");
        _tree.Write("proc/2/fdinfo/9", "pos:\t0\nflags:\t02140002\nmnt_id:\t5\n");
    }

    public void Dispose() => _tree.Dispose();

    [Theory]
    [InlineData(1, "[mq-deadline] bfq none", 8000, "echo bfq > /sys/block/sda/queue/scheduler")]
    [InlineData(1, "[mq-deadline] bfq none", 8000, "db 1000, web 500")]
    [InlineData(1, "mq-deadline [bfq]", 0, "slice_idle")]
    [InlineData(1, "mq-deadline [bfq]", 8000, "")]
    [InlineData(0, "[none]", 0, "")]
    public void SharedDisk_GetsAdviceOnlyWhereItHelps(int rotates, string scheduler, int idle, string fix)
    {
        _tree.Write("sys/devices/sda/queue/rotational", $"{rotates}\n");
        _tree.Write("sys/devices/sda/queue/scheduler", $"{scheduler}\n");
        _tree.Write("sys/devices/sda/queue/iosched/slice_idle_us", $"{idle}\n");
        var disks = _tree.Sensors.Disks;

        var check = Assert.Single(DiskChecks.Of([User("db", 2000, 1), User("web", 1000, 2)], disks));

        Assert.Equal(fix == "", check.Fix == "");
        Assert.Contains(fix, check.Fix);

        DiskUser User(string name, int shares, int id) =>
            new(name, shares, new ProcessFacts(default, default, null) { Id = id, Disks = disks.UsedBy(id) });
    }
}
