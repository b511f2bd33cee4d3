using Balancer.Agent.Windows;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Tests.Windows;

public sealed class WindowsGaugeTests : IDisposable
{
    private const uint MiB = 256;

    private readonly SetKernel _kernel = new();

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Net_IsThePageFileLessWhatMayBeInIt()
    {
        using var gauge = new WindowsGauge(_kernel);

        var net = gauge.Read().Net;

        Assert.Equal((512 - 100, 524), (net.SwapFree.MiB, net.Committed.MiB));
        Assert.Equal((1536, 1), (net.CommitLimit?.MiB, net.CommitLimitPerByte));
        Assert.Equal((null, false), (net.OomKills, net.DeflatesOnOom));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(200)]
    public void Allocations_CountOnlyWhatProcessesFaultedInAndNotABalloon(uint faultedMiB)
    {
        using var gauge = new WindowsGauge(_kernel);
        var before = gauge.Read().Allocations;
        _kernel.Counters.AvailablePages -= 200 * MiB;
        _kernel.Counters.CommittedPages += 200 * MiB;
        _kernel.Counters.DemandZeroFaults += faultedMiB * MiB;

        var after = gauge.Read().Allocations;

        Assert.Equal((faultedMiB, before.Untouched), ((after.Touched - before.Touched).MiB, after.Untouched));
    }

    private sealed class SetKernel : IWindowsKernel
    {
        private PerformanceInformation _counters = new()
        {
            AvailablePages = 600 * MiB,
            CommittedPages = 524 * MiB,
            CommitLimit = 1536 * MiB,
            DemandZeroFaults = uint.MaxValue,
        };

        public ref PerformanceInformation Counters => ref _counters;

        public KernelReading Read() => new(Uptime: 1, ByteSize.FromGiB(1), _counters);

        public IDisposable Trace(Action<HardFault> onFault) => throw new NotSupportedException();

        public void Dispose() => _counters = default;
    }
}
