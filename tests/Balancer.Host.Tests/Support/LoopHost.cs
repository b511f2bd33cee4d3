using Balancer.Host.Cli.Serving;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Host.Vms;
using Microsoft.Extensions.Logging.Abstractions;

namespace Balancer.Host.Tests.Support;

/// <summary>The real pollers and control loop in this process and over any back end.</summary>
internal static class LoopHost
{
    /// <param name="fill">Keeps the roster true until it is cancelled.</param>
    public static async Task RunAsync(
        HostConfig config, Func<Roster, CancellationToken, Task> fill, Func<Snapshots, StateStore, Task> test)
    {
        var (time, log) = (TimeProvider.System, NullLogger.Instance);
        using var scratch = new Scratch();
        using var state = new StateStore(StateFile.Open(scratch.PathOf("state")));
        await using var agents = await AgentHub.StartAsync(time, NullLoggerFactory.Instance, Wait.Cancellation);
        await using var roster = new Roster();
        var sizer = new PoolSizer(new HostSensors());
        var loop = new ControlLoop(new LiveConfig(config), roster, agents, state, sizer, time, log);
        await Parts.RunTogetherAsync(
            [loop.RunAsync, token => fill(roster, token), roster.WatchAsync, _ => test(loop.Snapshots, state)],
            Wait.Cancellation);
    }
}
