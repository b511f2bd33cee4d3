using Balancer.Agent.Linux;
using Balancer.Agent.Sensing;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Agent.Tests.Sensors.GeneratedKernel;

namespace Balancer.Agent.Tests.Sensors;

public sealed class SensorChoiceTests : IDisposable
{
    private readonly GeneratedKernel _kernel = new GeneratedKernel().With("proc/self/exe", "");
    private readonly GapList _gaps = new();

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Kernel_ThatOffersNothing_GetsReferencedBitsAndAGapForTheCache()
    {
        using var chosen = Choose(new SensorOptions());

        Assert.Equal("referenced-bits", chosen.Mapped.Source);
        Assert.StartsWith("The page cache is not seen", Assert.Single(_gaps.Sentences));
    }

    [Theory]
    [InlineData("Auto", "idle-pages", false)]
    [InlineData("Referenced", "referenced-bits", false)]
    [InlineData("Damon", "referenced-bits", true)]
    public void Kernel_WithIdlePages_GetsThemUnlessAnotherSourceIsAskedFor(string asked, string source, bool hasGap)
    {
        _kernel.WithWords(IdleMarks, 0, 1, 0).WithWords("proc/kpageflags", 0, 64, MappedFrame);

        using var chosen = Choose(new SensorOptions { MappedSource = Enum.Parse<MappedSource>(asked) });

        Assert.Equal(source, chosen.Mapped.Source);
        Assert.Equal(hasGap, _gaps.Sentences.Contains("Referenced bits stand in: DAMON needs tracefs."));
    }

    private SensorChoice Choose(SensorOptions options) =>
        new(_kernel.Root, options, Levels, _gaps, new FakeTimeProvider());
}
