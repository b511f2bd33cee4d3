using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard.Moves;

/// <summary>
/// Keeps a donor's page-out from swamping a neighbour's page-in on the same disk. The donor goes in small steps, and
/// after each the disk is left alone for as long as the step took.
/// </summary>
internal sealed class DiskPace
{
    /// <summary>The share of its size that a donor pages out in one turn, so that others soon have the disk.</summary>
    private const double Step = 0.02;

    /// <summary>A balloon that is stuck must not hold up the other donors on its disk.</summary>
    private static readonly TimeSpan LongestStep = TimeSpan.FromSeconds(5);

    private readonly Dictionary<string, Turn> _turns = [];
    private ILookup<string, BalloonLedger> _readers = Array.Empty<BalloonLedger>().ToLookup(_ => "");

    /// <param name="bystanders">The VMs that page in, and have nothing to gain from a quick shrink.</param>
    public void Open(TimeSpan now, IEnumerable<(BalloonLedger Balloon, IReadOnlyList<string> Disks)> bystanders)
    {
        _readers = bystanders.SelectMany(vm => vm.Disks, (vm, disk) => (vm.Balloon, disk))
            .ToLookup(on => on.disk, on => on.Balloon);
        foreach (var (disk, turn) in _turns.ToArray())
        {
            if (now >= turn.RestsUntil)
            {
                _turns.Remove(disk);
            }
            else if (turn.RestsUntil is null && (!turn.Donor.IsShrinking || now - turn.Since > LongestStep))
            {
                var rest = TimeSpan.FromTicks(Math.Min((now - turn.Since).Ticks, LongestStep.Ticks));
                _turns[disk] = turn with { RestsUntil = now + rest };
            }
        }
    }

    /// <summary>As much of the way to a target as may be taken now.</summary>
    /// <param name="inUse">The size down to which the donor writes nothing.</param>
    public ByteSize Admit(
        TimeSpan now, BalloonLedger donor, IReadOnlyList<string> disks, ByteSize inUse, ByteSize target)
    {
        var shared = disks.Where(disk => _readers[disk].Any(reader => reader != donor)).ToList();
        var painless = inUse.RoundedDown().AtMost(donor.Target);
        if (shared.Count == 0 || target >= painless)
        {
            return target;
        }

        if (shared.Exists(_turns.ContainsKey))
        {
            return painless;
        }

        shared.ForEach(disk => _turns[disk] = new Turn(donor, now));
        return target.AtLeast((painless * (1 - Step)).RoundedDown());
    }

    private sealed record Turn(BalloonLedger Donor, TimeSpan Since, TimeSpan? RestsUntil = null);
}
