using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Observing;
using Balancer.Host.Vms;

namespace Balancer.Host.Tests.Inputs;

public sealed class FreshStartsTests
{
    private readonly FreshStarts _starts = new();
    private readonly ListedVm _domain = new(new VmConfig("a"), poller: null);

    [Fact]
    public void Apply_RestartBetweenTwoRounds_HidesTheNameForOneRoundBehindAnUnknownSize()
    {
        var successor = new ListedVm(_domain.Config, poller: null);

        Assert.Equal("a", Round(_domain, 512).Name);
        Assert.Equal(new VmObservation("a/starting"), Round(successor, 512));
        Assert.Equal("a", Round(successor, 512).Name);
    }

    [Fact]
    public void Apply_SizeThatChangedBeforeItCouldBeResized_StartsAfreshThatOnceOnly()
    {
        Assert.Equal("a", Round(_domain, 512, canResize: false).Name);
        Assert.Equal("a/starting", Round(_domain, 384).Name);
        Assert.Equal("a", Round(_domain, 384).Name);
        Assert.Equal("a", Round(_domain, 384, canResize: false).Name);
        Assert.Equal("a", Round(_domain, 256).Name);
    }

    private VmObservation Round(ListedVm vm, int mib, bool canResize = true)
    {
        var seen = new VmObservation("a") { Actual = new(ByteSize.FromMiB(mib), TimeSpan.Zero), CanResize = canResize };
        return Assert.Single(_starts.Apply([vm], [seen]));
    }
}
