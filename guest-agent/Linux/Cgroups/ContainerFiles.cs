using Balancer.Agent.Linux.Tracing;
using Balancer.Curves.Building;

namespace Balancer.Agent.Linux.Cgroups;

/// <summary>Passes each event of the page cache on to the container whose process caused it.</summary>
internal sealed class ContainerFiles(ContainerSet containers, TraceSession trace, int mostFiles)
{
    /// <summary>Any process may evict a page, so that event goes to whoever used the file last.</summary>
    private readonly Dictionary<ulong, Container> _lastUser = [];

    public void Pass(CacheEvent happened, ulong file, ulong page)
    {
        if (happened == CacheEvent.Evicted)
        {
            _lastUser.GetValueOrDefault(file)?.Cache.Evicted(file, page);
            return;
        }

        if (containers.OfProcess(trace.Process) is not { } user)
        {
            return;
        }

        if (_lastUser.Count >= mostFiles)
        {
            _lastUser.Clear();
        }

        _lastUser[file] = user;
        if (happened == CacheEvent.Read)
        {
            user.Cache.Read(file, page);
        }
        else
        {
            user.Cache.Loaded(file, page);
        }
    }
}
