using System.Net;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>The connections that have yet to prove themselves, of which there are never more than so many.</summary>
/// <remarks>
/// Turning newcomers away when it is full would let anyone shut the agents out by filling it. Instead the address
/// with the most connections loses one.
/// </remarks>
internal sealed class WaitingRoom(int capacity)
{
    private readonly Lock _lock = new();
    private readonly List<Seat> _oldestFirst = [];

    /// <summary>Seats a connection, and closes another if there is no room.</summary>
    public Seat Enter(IPAddress address, IDisposable connection)
    {
        var seat = new Seat(address, connection);
        Seat? evicted = null;
        lock (_lock)
        {
            _oldestFirst.Add(seat);
            if (_oldestFirst.Count > capacity)
            {
                var crowd = _oldestFirst.GroupBy(other => other.Address).MaxBy(group => group.Count())!;
                evicted = crowd.FirstOrDefault(other => other != seat && !other.HasNamedAVm) ?? crowd.First();
                _oldestFirst.Remove(evicted);
            }
        }

        evicted?.Connection.Dispose();
        return seat;
    }

    /// <summary>False if the seat had been taken away.</summary>
    public bool Leave(Seat seat)
    {
        lock (_lock)
        {
            return _oldestFirst.Remove(seat);
        }
    }

    internal sealed class Seat(IPAddress address, IDisposable connection)
    {
        public IPAddress Address => address;

        public IDisposable Connection => connection;

        /// <summary>Whether it has given a known credential's id, which puts it ahead of silent neighbours.</summary>
        public bool HasNamedAVm { get; set; }
    }
}
