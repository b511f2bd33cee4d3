using Balancer.Core.Sizes;
using Balancer.Curves.Stacks;

namespace Balancer.Simulation.Scenarios;

/// <summary>The references of a trace to one page in every so many, with those pages numbered from 0.</summary>
internal sealed class SampledTrace(int stride)
{
    private readonly Dictionary<ulong, int> _numbers = [];
    private readonly List<int> _references = [];
    private long _allReferences;

    public IReadOnlyList<int> References => _references;

    public int Pages => _numbers.Count;

    public ByteSize Extent => ByteSize.FromPages((double)Pages * stride);

    /// <summary>Not the stride, since the sample may hold more or fewer of the popular pages than its share.</summary>
    public double ReferencesPerSample => (double)_allReferences / _references.Count;

    public void Add(ReadOnlySpan<ulong> keys)
    {
        _allReferences += keys.Length;
        foreach (var key in keys)
        {
            if (KeyHash.Of(key, seed: 1) % (ulong)stride == 0)
            {
                _numbers.TryAdd(key, _numbers.Count);
                _references.Add(_numbers[key]);
            }
        }
    }
}
