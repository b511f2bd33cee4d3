using Balancer.Core.Sizes;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Tests.Support;
using Microsoft.Extensions.Logging.Abstractions;

namespace Balancer.Host.Tests.Inputs;

public sealed class AgentHubTests
{
    [Fact]
    public async Task Unwatch_AReportingAgent_ForgetsItAndFreesItsChannel()
    {
        using var scratch = new Scratch();
        var channel = scratch.PathOf("agent");
        await using var qemu = new FakeQemu(scratch.PathOf("qmp"), ByteSize.FromMiB(512));
        await using var guest = new FakeGuest(channel, qemu, ByteSize.FromMiB(32));
        await using var hub = await AgentHub.StartAsync(
            TimeProvider.System, NullLoggerFactory.Instance, Wait.Cancellation);
        hub.Watch("a", new AgentChannels { SerialSocket = channel });
        await Wait.UntilAsync(() => hub.StateOf("a").Report is not null);

        hub.Unwatch("a");
        Assert.Null(hub.StateOf("a").Report);

        // The guest takes a second connection only once the first has ended.
        hub.Watch("a", new AgentChannels { SerialSocket = channel });
        await Wait.UntilAsync(() => hub.StateOf("a").Report is not null);
    }
}
