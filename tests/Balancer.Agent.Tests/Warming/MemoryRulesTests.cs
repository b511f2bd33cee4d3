using Balancer.Agent.Linux.Warming;
using Balancer.Agent.Tests.Vitals;

namespace Balancer.Agent.Tests.Warming;

public sealed class MemoryRulesTests : IDisposable
{
    private readonly KernelTree _tree = new();

    public void Dispose() => _tree.Dispose();

    [Theory]
    [InlineData("a/b/memory.max", "max", false)]
    [InlineData("a/b/memory.low", "0", false)]
    [InlineData("a/c/memory.max", "1048576", false)]
    [InlineData("a/b/memory.max", "0", true)]
    [InlineData("a/b/memory.low", "max", true)]
    [InlineData("a/memory.high", "1048576", true)]
    [InlineData("a/memory.min", "1048576", true)]
    public void Rule_AppliesIfSetInTheCgroupOrAboveIt(string knob, string value, bool applies)
    {
        _tree.With("proc/7/cgroup", "0::/a/b").With($"sys/fs/cgroup/{knob}", value);

        Assert.Equal(applies, MemoryRules.ApplyTo(_tree.Root, "7"));
    }

    [Theory]
    [InlineData("", false)]
    [InlineData("0::/", false)]
    [InlineData("4:memory:/\n3:cpu:/a", false)]
    [InlineData("4:cpu,memory:/a\n0::/", true)]
    public void AnyMemoryCgroupOfVersionOne_CountsAsARule(string memberships, bool applies) =>
        Assert.Equal(applies, MemoryRules.ApplyTo(_tree.With("proc/7/cgroup", memberships).Root, "7"));

    [Fact]
    public void ProcessThatCannotBeRead_CountsAsRuled() => Assert.True(MemoryRules.ApplyTo(_tree.Root, "7"));
}
