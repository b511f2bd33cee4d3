using System.Net;
using System.Net.Sockets;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>Takes the connections of a listening socket of any family.</summary>
internal static class Acceptor
{
    /// <summary>Takes over the socket, and closes it if it cannot listen there.</summary>
    public static Socket Listen(Socket socket, EndPoint address)
    {
        try
        {
            socket.Bind(address);
            socket.Listen();
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>Runs until it is cancelled or the listener fails.</summary>
    /// <param name="admit">Takes over a connection. It must not block.</param>
    public static async Task RunAsync(Socket listener, Action<Socket> admit, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                admit(await listener.AcceptAsync(cancellation));
            }
            catch (SocketException error)
                when (error.SocketErrorCode is SocketError.ConnectionAborted or SocketError.ConnectionReset)
            {
                // The peer left while it was queued, which must not hold up those behind it.
            }

            // Under a flood every accept is ready at once, and this loop would keep its thread from other work.
            await Task.Yield();
        }
    }
}
