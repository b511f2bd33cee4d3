using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Balance;

/// <summary>Knows each phase's best split and moves to it at once, granting only what has been released.</summary>
internal sealed class BestPolicy(Mix mix, GuestGroup guests) : SteeringPolicy
{
    protected override async Task SteerAsync(CancellationToken cancellation)
    {
        var start = TimeProvider.System.GetTimestamp();
        var targets = guests.Select(_ => mix.EqualShare).ToArray();
        do
        {
            var elapsed = (int)TimeProvider.System.GetElapsedTime(start).TotalSeconds;
            for (var index = 0; index < guests.Count; index++)
            {
                var best = mix.Tenants[index].TurnAt(elapsed).BestSize;
                var target = ByteSize.Min(best, await RoomForAsync(index, targets, cancellation));
                if (target != targets[index])
                {
                    targets[index] = target;
                    await guests[index].Balloon.SetTargetAsync(target, cancellation);
                }
            }
        }
        while (await NextTickAsync(cancellation));
    }

    /// <summary>The pool, less what the other guests have or have been promised.</summary>
    private async Task<ByteSize> RoomForAsync(int guest, ByteSize[] targets, CancellationToken cancellation)
    {
        var room = mix.Pool;
        foreach (var other in Enumerable.Range(0, guests.Count).Where(index => index != guest))
        {
            room -= ByteSize.Max(targets[other], await guests[other].Balloon.ReadSizeAsync(cancellation));
        }

        return room;
    }
}
