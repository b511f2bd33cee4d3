using System.Collections.Concurrent;

namespace Balancer.Host.Recording;

/// <summary>The VMs that the record knows. One caller at a time may enter one, and any may read.</summary>
internal sealed class VmRegister
{
    private readonly ConcurrentDictionary<int, RecordedVm> _byKey = [];
    private readonly Dictionary<(string? Id, string? Name), int> _keys = [];
    private int _lastKey;

    public VmRegister(IEnumerable<RecordedVm> stored)
    {
        foreach (var vm in stored)
        {
            _byKey[vm.Key] = vm;
            _keys[IdentityOf(vm.Name, vm.Id)] = vm.Key;
            _lastKey = Math.Max(_lastKey, vm.Key);
        }
    }

    public IEnumerable<string> Names => _byKey.Values.Select(vm => vm.Name).Distinct();

    /// <summary>A VM that was dropped with the oldest frames shows by its number.</summary>
    public RecordedVm this[int key] => _byKey.GetValueOrDefault(key) ?? new(key, $"#{key}", null, null, default);

    /// <summary>The VM that had the name last, or null if none has had it.</summary>
    public RecordedVm? Find(string name) => _byKey.Values.Where(vm => vm.Name == name).MaxBy(vm => vm.SeenAt);

    /// <returns>Its entry, and whether the file needs to hear of it.</returns>
    public (RecordedVm Vm, bool IsChanged) Enter(string name, string? id, string? group, DateTimeOffset now)
    {
        if (!_keys.TryGetValue(IdentityOf(name, id), out var key))
        {
            key = _keys[IdentityOf(name, id)] = ++_lastKey;
        }

        if (_byKey.TryGetValue(key, out var known)
            && (known.Name, known.Group) == (name, group)
            && (now - known.SeenAt).Duration() < Resolution.Hourly.Step)
        {
            return (known, false);
        }

        return (_byKey[key] = new RecordedVm(key, name, id, group, now), true);
    }

    private static (string?, string?) IdentityOf(string name, string? id) => (id, id is null ? name : null);
}
