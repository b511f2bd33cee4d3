using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Cgroups;

/// <summary>Passes each scan of page frames on to the containers that the frames are charged to.</summary>
internal sealed class ContainerFrames(string root, ContainerSet containers, int frames) : IDisposable
{
    private readonly KernelFile _owners = KernelFile.Open($"{root}/proc/kpagecgroup");
    private readonly Container?[] _ownerOf = new Container?[frames];
    private readonly Dictionary<Container, (double Repeats, int Touched)> _scan = [];

    /// <summary>Looks up whose a mapped frame is. With no frame, it is nobody's any more.</summary>
    public void Assign(int index, long? frame)
    {
        var owner = frame is { } number ? containers.OfInode(_owners.ReadWord(number)) : null;
        if (owner != _ownerOf[index])
        {
            _ownerOf[index]?.Mapped.Forget((ulong)index);
            _ownerOf[index] = owner;
        }
    }

    /// <param name="isNew">Whether it has taken in another page, so that this touch is no reuse.</param>
    /// <param name="repeats">The further references that the scan cannot see.</param>
    public void Touch(int index, bool isNew, double repeats)
    {
        if (_ownerOf[index] is not { } owner)
        {
            return;
        }

        if (isNew)
        {
            owner.Mapped.Place((ulong)index);
        }

        var isHit = !isNew && owner.Mapped.Touch((ulong)index);
        var sum = _scan.GetValueOrDefault(owner);
        _scan[owner] = (sum.Repeats + (isHit ? repeats : 0), sum.Touched + 1);
    }

    public void EndScan(TimeSpan covered)
    {
        foreach (var container in containers.All)
        {
            var (repeats, touched) = _scan.GetValueOrDefault(container);
            container.Mapped.AddRepeats(repeats, touched);
            container.Mapped.EndStep(covered);
        }

        _scan.Clear();
    }

    public void Dispose() => _owners.Dispose();
}
