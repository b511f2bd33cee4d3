using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Sensing;

namespace Balancer.Agent.Tests.Vitals;

public sealed class PerfCounterTests
{
    /// <summary>The kernel counts page faults itself, so this event runs the same code where there is no PMU.</summary>
    private static readonly PerfEvent PageFaults = new("page-faults", Type: 1, Config: 2);

    [Theory]
    [InlineData("page-faults")]
    [InlineData("dtlb-misses")]
    [InlineData("l1-references")]
    [InlineData("l2-misses")]
    public void Counter_RisesWhenFreshMemoryIsTouched(string name)
    {
        PerfEvent[] events = [PageFaults, PerfEvent.DtlbMisses, PerfEvent.L1References, PerfEvent.L2Misses];
        using var counter = OpenOrSkip(events.Single(counted => counted.Name == name));
        var before = counter.Read();

        Array.Fill(new byte[64 << 20], (byte)1);

        Assert.True(counter.Read() >= before + 16);
    }

    [Fact]
    public void MissingEvent_IsAnErrorThatNamesIt()
    {
        var missing = PageFaults with { Name = "nothing", Config = 9999 };

        var error = Assert.Throws<IOException>(() => new PerfCounter(root: "", missing));

        Assert.StartsWith("cannot count nothing: ", error.Message, StringComparison.Ordinal);
    }

    private static PerfCounter OpenOrSkip(PerfEvent counted)
    {
        try
        {
            return new PerfCounter(root: "", counted);
        }
        catch (IOException error)
        {
            throw Xunit.Sdk.SkipException.ForSkip($"This machine {error.Message}");
        }
    }
}
