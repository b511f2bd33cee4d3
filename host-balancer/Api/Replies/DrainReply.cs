using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.V1;
using Grpc.Core;

namespace Balancer.Host.Api.Replies;

/// <summary>Chooses the VMs to move away so that the others fit at their full sizes.</summary>
internal static class DrainReply
{
    public static PlanDrainResponse From(PoolSnapshot pool, PlanDrainRequest request)
    {
        var kept = request.Keep.Select(name => VmReply.Find(pool, name).Name).ToHashSet();
        var room = request.PoolBytes == 0
            ? pool.Settings.Size.Beyond(pool.Round.Reserved)
            : Fields.Size("pool_bytes", request.PoolBytes);
        if (!pool.Settings.IsListed || pool.Vms.Any(vm => vm.Facts.FullSize is null))
        {
            const string Message = "Some VM's size has never been seen. 'vmbal doctor' says why.";
            throw Refusal.Of(StatusCode.FailedPrecondition, "SIZES_UNKNOWN", Message);
        }

        var excess = pool.Vms.Total(FullOf).Beyond(room);
        var movable = pool.Vms.Where(vm => !kept.Contains(vm.Name) && CanMigrate(vm)).ToList();
        var chosen = Choose(movable, excess);
        var left = excess.Beyond(chosen.Total(FullOf));
        return new PlanDrainResponse
        {
            Fits = left == ByteSize.Zero,
            PoolBytes = (ulong)room.Bytes,
            ExcessBytes = (ulong)excess.Bytes,
            Vms = { chosen.Select(MessageOf) },
            Reason = (excess.Bytes, left.Bytes) switch
            {
                (0, _) => $"Every VM fits in {room} at its full size. None needs to move.",
                (_, 0) => $"The full sizes are {excess} more than {room}. Move these away, and the others fit.",
                _ => $"With every VM gone that can be moved, those that stay are still {left} more than {room}.",
            },
        };
    }

    /// <summary>The largest go first, which makes the fewest. The last is the smallest that is enough.</summary>
    private static List<VmSnapshot> Choose(List<VmSnapshot> movable, ByteSize excess)
    {
        // Of two alike, the one that has less is quicker to copy.
        var left = movable.OrderBy(FullOf).ThenBy(vm => vm.Facts.Size).ToList();
        List<VmSnapshot> chosen = [];
        while (excess > ByteSize.Zero && left.Count > 0)
        {
            var enough = excess.AtMost(FullOf(left[^1]));
            var next = left.First(vm => FullOf(vm) >= enough);
            left.Remove(next);
            chosen.Add(next);
            excess = excess.Beyond(FullOf(next));
        }

        return chosen;
    }

    private static ByteSize FullOf(VmSnapshot vm) => vm.Decision.Limits?.Uncontended ?? vm.Facts.FullSize!.Value;

    private static bool CanMigrate(VmSnapshot vm) => !vm.Facts.Polled.Reading!.Has(ResizeObstacle.HostDevice);

    private static DrainedVm MessageOf(VmSnapshot vm) => new()
    {
        Vm = vm.Name,
        ActualBytes = (ulong)vm.Facts.Size!.Value.Bytes,
        FullBytes = (ulong)FullOf(vm).Bytes,
    };
}
