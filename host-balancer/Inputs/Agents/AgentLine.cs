namespace Balancer.Host.Inputs.Agents;

/// <summary>The one connection that a VM may have, over all its transports.</summary>
/// <remarks>The newest wins, because a guest that crashed leaves its connection open on the host.</remarks>
internal sealed class AgentLine
{
    private readonly Lock _lock = new();
    private Stream? _current;
    private bool _isClosed;

    /// <summary>Hangs up on the connection before. False, and nothing is done, once the line is closed.</summary>
    public bool TryTakeOver(Stream connection)
    {
        Stream? previous;
        lock (_lock)
        {
            if (_isClosed)
            {
                return false;
            }

            (previous, _current) = (_current, connection);
        }

        previous?.Dispose();
        return true;
    }

    public void Close()
    {
        Stream? last;
        lock (_lock)
        {
            (last, _current, _isClosed) = (_current, null, true);
        }

        last?.Dispose();
    }
}
