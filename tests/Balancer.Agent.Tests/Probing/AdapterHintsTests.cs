using Balancer.Agent.Cooperation;
using Balancer.Agent.Tests.Vitals;

namespace Balancer.Agent.Tests.Probing;

public sealed class AdapterHintsTests
{
    [Fact]
    public void EachServer_GetsItsLines_WithNoTextOfItsOwn()
    {
        using var tree = new KernelTree()
            .With("proc/1/comm", "init\n")
            .With("proc/7/comm", "redis-server\n")
            .With("proc/7/cmdline", "/usr/bin/redis-server 127.0.0.1:6380\0\0")
            .With("proc/7/status", "VmRSS:\t 4194304 kB")
            .With("proc/8/comm", "valkey-server\n")
            .With("proc/8/cmdline", "valkey-server *:$(words)")
            .With("proc/9/comm", "mariadbd\n")
            .With("proc/10/comm", "java\n")
            .With("proc/10/status", "Uid:\t998\t998\t998\t998\nGid:\t997\t997\t997\t997");
        using var output = new StringWriter();

        AdapterHints.Write(output, tree.Root);

        var text = output.ToString();
        Assert.Contains("""echo 'OPTIONS="redis --port 6380 --min 1024M"' >/etc/vmbal-adapter/redis-6380""", text);
        Assert.Contains(@"User=998\nGroup=997", text);
        Assert.Contains("GRANT SUPER ON *.* TO vmbal@localhost\" | mariadb\n", text);
        Assert.DoesNotContain("words", text);
        var units = text.Split('\n').Where(line => line.Contains("systemctl")).Select(line => line.Split('@')[1]);
        Assert.Equal(["jvm-998", "mysql", "redis-6379", "redis-6380"], units);
    }
}
