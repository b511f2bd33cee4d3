namespace Balancer.Planning;

/// <summary>A pause after a fault, which grows by a factor while the fault keeps coming back.</summary>
internal sealed class Backoff(TimeSpan first, TimeSpan longest, int factor = 2)
{
    private TimeSpan _pause;
    private TimeSpan? _until;

    public bool IsActive(TimeSpan now) => now < _until;

    /// <summary>Starts a pause. During one, it only starts that one again.</summary>
    public void Start(TimeSpan now)
    {
        if (!IsActive(now))
        {
            var isRepeat = now - _until < longest;
            _pause = isRepeat ? TimeSpan.FromTicks(Math.Min(factor * _pause.Ticks, longest.Ticks)) : first;
        }

        _until = now + _pause;
    }

    public void Clear() => _until = null;
}
