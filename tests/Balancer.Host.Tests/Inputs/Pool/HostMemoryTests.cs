using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;

namespace Balancer.Host.Tests.Inputs.Pool;

public sealed class HostMemoryTests
{
    [Theory]
    [InlineData(1, 0.5)]
    [InlineData(16, 13)]
    [InlineData(64, 59)]
    [InlineData(256, 247)]
    public void DefaultPool_ByHostSize_IsAsDocumented(double hostGiB, double poolGiB) =>
        Assert.Equal(ByteSize.FromGiB(poolGiB), HostMemory.DefaultPool(ByteSize.FromGiB(hostGiB)));

    [Fact]
    public void DefaultPool_HostOf512GiB_HoldsGuestsOf480() =>
        Assert.InRange(HostMemory.DefaultPool(ByteSize.FromGiB(512)).GiB, 480, 511);
}
