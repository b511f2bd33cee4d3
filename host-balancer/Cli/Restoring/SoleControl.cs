using Balancer.Host.Api;
using Balancer.Host.Configuration;
using Balancer.Host.State;
using Balancer.UserText;

namespace Balancer.Host.Cli.Restoring;

/// <summary>Keeps any service away while a command moves balloons by itself.</summary>
internal sealed class SoleControl(IDisposable? socketLock, StateStore state) : IDisposable
{
    public StateStore State => state;

    /// <summary>Both locks, since a service may share either the socket or the state with this configuration.</summary>
    public static SoleControl Take(HostConfig config)
    {
        var socketLock = Addresses.PipeIn(config.ApiSocket) is null
            ? ApiSocket.TryLock(config.ApiSocket) ?? throw ServiceIsRunning()
            : null;
        try
        {
            var file = StateFile.Open(StateDirectory.Choose(config.StateDirectory));
            return new SoleControl(socketLock, new StateStore(file));
        }
        catch (StateException exception)
        {
            socketLock?.Dispose();
            throw exception.IsInUse ? ServiceIsRunning() : new CommandException(exception.Message);
        }
    }

    public void Dispose()
    {
        state.Dispose();
        socketLock?.Dispose();
    }

    private static CommandException ServiceIsRunning() =>
        new("Another vmbal is running, and the two would grant the same memory twice. Stop the service first.");
}
