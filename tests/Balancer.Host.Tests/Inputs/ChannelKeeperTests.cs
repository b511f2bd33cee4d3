using System.Net.Sockets;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Protocol.Tcp;
using Microsoft.Extensions.Logging.Abstractions;

namespace Balancer.Host.Tests.Inputs;

public sealed class ChannelKeeperTests
{
    [Fact]
    public async Task Follow_TwoVmsWithOneCid_GivesItOnlyToOneWhoseHypervisorAloneConfirmsIt()
    {
        await using var hub = await StartAsync(new AgentSettings());
        await using var roster = new Roster();
        var keeper = new ChannelKeeper(hub);
        var (stopping, starting) = (new Machine(cid: 3), new Machine(cid: 3));
        ListedVm[] vms =
        [
            new(new VmConfig("old"), new VmPoller(stopping, TimeProvider.System)),
            new(new VmConfig("new") { Access = new() { Cid = 9 } }, new VmPoller(starting, TimeProvider.System)),
            new(new VmConfig("typed") { Access = new() { Cid = 3 } }, poller: null),
        ];
        roster.Replace(vms);

        await UntilRefusedAsync("old", "new", "typed");
        Assert.Equal("its vsock cid 3 is also given for new", hub.StateOf("old").Problem);

        stopping.IsGone = true;
        await UntilRefusedAsync("old", "typed");

        Task UntilRefusedAsync(params string[] refused) => Wait.UntilAsync(() =>
        {
            keeper.Follow(vms);
            var names = vms.Select(vm => vm.Config.Name);
            return refused.SequenceEqual(names.Where(name => $"{hub.StateOf(name).Problem}".Contains("also given")));
        });
    }

    [Fact]
    public async Task Follow_TransportsThatAreOff_IgnoresACidAndExplainsACredential()
    {
        await using var hub = await StartAsync(new AgentSettings { UsesVsock = false });
        var credential = new Credential(new byte[Credential.SecretLength]);

        new ChannelKeeper(hub).Follow(
        [
            new(new VmConfig("vsock") { Access = new() { Cid = 3 } }, poller: null),
            new(new VmConfig("tcp") { Access = new() { Credential = credential } }, poller: null),
        ]);

        Assert.Equal(AgentState.None, hub.StateOf("vsock"));
        Assert.Contains("[agents] has no listen address", hub.StateOf("tcp").Problem);
    }

    private static async Task<AgentHub> StartAsync(AgentSettings settings)
    {
        var hub = await AgentHub.StartAsync(TimeProvider.System, NullLoggerFactory.Instance, Wait.Cancellation);
        hub.Listen(settings, new NoVsock());
        return hub;
    }

    private sealed class NoVsock : IVsock
    {
        public Socket Listen() => throw new SocketException((int)SocketError.AddressFamilyNotSupported);

        public VsockPeer PeerOf(Socket connection) => throw new InvalidOperationException("Nothing listens.");
    }

    private sealed class Machine(uint cid) : IVirtualMachine
    {
        private static readonly ByteSize Size = ByteSize.FromMiB(512);

        public bool IsGone { get; set; }

        public Task<VmReading> ReadAsync(CancellationToken cancellation) => IsGone
            ? throw new HypervisorException("It is gone.")
            : Task.FromResult(new VmReading(Size, Size, Size) { VsockCid = cid });

        public Task ResizeAsync(ByteSize target, CancellationToken cancellation) => Task.CompletedTask;

        public void Dispose() => IsGone = true;
    }
}
