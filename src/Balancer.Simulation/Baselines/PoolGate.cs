using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Simulation.Baselines;

/// <summary>
/// Stands between a baseline and the balloons. It keeps each VM within its limits and grants only memory that has
/// been released, so that no policy scores by using more than the pool.
/// </summary>
internal sealed class PoolGate(ByteSize pool, IReadOnlyList<VmLimits> limits, IReadOnlyList<ByteSize> startSizes)
{
    private readonly ByteSize[] _wishes = [.. startSizes];
    private readonly ByteSize[] _targets = [.. startSizes];

    public IReadOnlyList<ByteSize> Targets => _targets;

    public void Wish(IReadOnlyList<ByteSize?> sizes)
    {
        for (var vm = 0; vm < _wishes.Length; vm++)
        {
            _wishes[vm] = sizes[vm]?.RoundedDown().AtLeast(limits[vm].Min).AtMost(limits[vm].Max) ?? _wishes[vm];
        }
    }

    /// <summary>Moves the targets towards the wishes. Growth that does not fit is scaled down in proportion.</summary>
    public void Update(IReadOnlyList<ByteSize> sizes)
    {
        // A target that is withdrawn now may have been followed since the sizes were read, so it still counts.
        ByteSize[] held = [.. sizes.Zip(_targets, ByteSize.Max)];
        var room = pool.Beyond(held.Total(size => size));
        var wanted = _wishes.Zip(held, (wish, size) => wish.Beyond(size)).Total(growth => growth);
        var share = wanted > room ? room / wanted : 1;
        for (var vm = 0; vm < _targets.Length; vm++)
        {
            var affordable = (held[vm] + (_wishes[vm].Beyond(held[vm]) * share)).RoundedDown().AtLeast(held[vm]);
            _targets[vm] = _wishes[vm].AtMost(affordable);
        }
    }
}
