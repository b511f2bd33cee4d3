using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Warming;

/// <summary>The latest threads to have read a batch. A batch's events may be seen after the next has begun.</summary>
internal sealed class OwnThreads
{
    private const int None = -1;

    private volatile int _latest = None;
    private volatile int _previous = None;

    public void AddCurrent() => (_previous, _latest) = (_latest, Libc.ThreadId());

    public bool Contains(int thread) => thread == _latest || thread == _previous;
}
