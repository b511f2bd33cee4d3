using Microsoft.AspNetCore.Connections;

namespace Balancer.Host.Api.Access;

/// <summary>Shares out the TCP address's connections, so that some are always left for the operator's token.</summary>
internal sealed class Connections
{
    public const int MostOfReaders = 128;

    /// <summary>Of those that have shown no token yet. One more closes the oldest.</summary>
    private const int MostOfStrangers = 64;

    private readonly Lock _turn = new();
    private readonly List<ConnectionContext> _strangers = [];
    private readonly HashSet<string> _readers = [];

    public async Task FollowAsync(ConnectionContext connection, ConnectionDelegate next)
    {
        ConnectionContext? oldest = null;
        lock (_turn)
        {
            _strangers.Add(connection);
            if (_strangers.Count > MostOfStrangers)
            {
                oldest = _strangers[0];
                _strangers.RemoveAt(0);
            }
        }

        oldest?.Abort();
        try
        {
            await next(connection);
        }
        finally
        {
            lock (_turn)
            {
                _strangers.Remove(connection);
                _readers.Remove(connection.ConnectionId);
            }
        }
    }

    /// <returns>False for a reader's connection that there is no room for.</returns>
    public bool Admit(string connectionId, Role role)
    {
        lock (_turn)
        {
            var place = _strangers.FindIndex(connection => connection.ConnectionId == connectionId);
            if (place < 0)
            {
                return true;
            }

            if (role == Role.Reader && !(_readers.Count < MostOfReaders && _readers.Add(connectionId)))
            {
                return false;
            }

            _strangers.RemoveAt(place);
            return true;
        }
    }
}
