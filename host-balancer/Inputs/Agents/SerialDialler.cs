using System.Net.Sockets;
using Balancer.Protocol.Serial;

namespace Balancer.Host.Inputs.Agents;

/// <summary>Stays connected to the socket of one VM's serial port, and hands its sessions to the listener.</summary>
internal sealed class SerialDialler(string socketPath, GuestAgent agent, AgentListener listener, TimeProvider time)
{
    private static readonly TimeSpan RedialDelay = TimeSpan.FromSeconds(1);

    public Task RunAsync(CancellationToken cancellation) => Forever.RepeatAsync(
        async token => agent.NoteChannel(Transport.Serial, await ServeAsync(token)), RedialDelay, time, cancellation);

    /// <summary>Serves one connection to the socket, and returns what is wrong with the socket, if anything.</summary>
    private async Task<string?> ServeAsync(CancellationToken cancellation)
    {
        if (!Path.Exists(socketPath))
        {
            return $"the agent socket {socketPath} is missing";
        }

        try
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            await socket.ConnectAsync(new UnixDomainSocketEndPoint(socketPath), cancellation);
            agent.NoteChannel(Transport.Serial, null);

            await using var metered = new MeteredStream(new NetworkStream(socket), agent);
            var server = new SerialServer(metered, session => listener.Offer(agent, session), agent.NoteFault);
            await server.RunAsync(cancellation);
        }
        catch (ArgumentOutOfRangeException)
        {
            return $"the path of the agent socket {socketPath} is too long for a Unix socket";
        }
        catch (SocketException error)
        {
            return error.SocketErrorCode switch
            {
                SocketError.ConnectionRefused => $"nothing listens on the agent socket {socketPath}",
                SocketError.AccessDenied => $"permission to open the agent socket {socketPath} is denied",
                _ => $"the agent socket {socketPath} cannot be opened: {error.Message}",
            };
        }
        catch (InvalidDataException)
        {
            // The guest is at fault, and the meter has said so.
            return null;
        }
        catch (IOException)
        {
            // A reset and an orderly close both mean that the hypervisor has gone.
        }

        return $"the hypervisor closed the agent socket {socketPath}";
    }
}
