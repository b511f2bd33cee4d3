using Balancer.Elastic;

namespace Balancer.Adapter.Steering;

/// <summary>
/// The room that several looks agree on. For a moment a moving balloon counts twice, as gone and as announced, and
/// what a server has just freed does not count yet.
/// </summary>
internal sealed class SteadyRoom
{
    private const int Looks = 3;

    private readonly Queue<Severity> _latest = [];

    /// <summary>Null until there have been enough looks.</summary>
    public Severity? Current => _latest.Count < Looks ? null : _latest.Last() with
    {
        RoomBytes = Math.Clamp(0, _latest.Min(look => look.RoomBytes), _latest.Max(look => look.RoomBytes)),
    };

    public void Add(Severity severity)
    {
        _latest.Enqueue(severity);
        if (_latest.Count > Looks)
        {
            _latest.Dequeue();
        }
    }

    public void Forget() => _latest.Clear();
}
