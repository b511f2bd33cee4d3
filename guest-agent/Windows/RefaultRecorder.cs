using Balancer.Core.Sizes;
using Balancer.Curves.Building;
using Balancer.Curves.Stacks;

namespace Balancer.Agent.Windows;

/// <summary>
/// A ghost stack from hard faults alone, since Windows shows no evictions. A page that faults twice was evicted in
/// between, and the standby list is near to first in, first out. So the distinct pages read between the two faults,
/// less those that the list holds, are the further memory that would have kept it.
/// </summary>
/// <remarks>
/// This is sound for files. A page has another place in the page file each time, so those reads look like first ones.
/// </remarks>
/// <param name="stride">A power of two: one page in this many is sampled.</param>
internal sealed class RefaultRecorder(ILruStack faults, int stride, int capacity)
{
    /// <summary>A fault that claims more is not believed.</summary>
    private const int MostPagesInAFault = 4096;

    private readonly Lock _turn = new();
    private LoadSample _loads = new();
    private long _reloads;

    public long Reloads => Interlocked.Read(ref _reloads);

    /// <summary>The pages that the standby list holds now.</summary>
    public double StandbyPages { get; set; }

    public void Add(HardFault fault)
    {
        var first = fault.Offset / ByteSize.BytesPerPage;
        var count = Math.Min(Math.Ceiling((double)fault.Bytes / ByteSize.BytesPerPage), MostPagesInAFault);
        for (var page = first; page < first + count; page++)
        {
            var key = KeyHash.Of((ulong)page, fault.File);
            if (key % (ulong)stride == 0)
            {
                Record(key);
            }
        }
    }

    public LoadSample Collect()
    {
        lock (_turn)
        {
            var loads = _loads;
            loads.GhostPages = Math.Max(((double)faults.Count * stride) - StandbyPages, 0);
            _loads = new LoadSample();
            return loads;
        }
    }

    private void Record(ulong key)
    {
        lock (_turn)
        {
            var distance = faults.Touch(key);
            _loads.AddLoad(distance < 0 ? distance : (int)Math.Max(distance - (StandbyPages / stride), 0), stride);
            Interlocked.Add(ref _reloads, distance < 0 ? 0 : stride);
            if (faults.Count > capacity)
            {
                faults.TryRemoveOldest(out _);
            }
        }
    }
}
