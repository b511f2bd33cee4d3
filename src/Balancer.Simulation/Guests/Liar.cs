using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Guests;

/// <summary>What a guest says to get memory: that it is full, stalls, and would gain from more.</summary>
internal static class Liar
{
    private const double Stall = 0.9;
    private const double MissesPerSecond = 3000;

    public static GuestReport Tell(GuestReport truth, ByteSize fullSize)
    {
        var (room, wanted) = (truth.Size - truth.Overhead, fullSize - truth.Overhead + MiB(1));
        var price = Stall / MissesPerSecond;
        return truth with
        {
            Free = ByteSize.Zero,
            StallShare = Stall,
            MeasurementAge = TimeSpan.Zero,
            Measurement = new Measurement
            {
                Curve = new MissCurve(
                    [new(ByteSize.Zero, MissesPerSecond * 10), new(room, MissesPerSecond), new(wanted, 0)]),
                Price = new MissPrice(1 - Stall, MissesPerSecond, price, price),
                WorkingSet = wanted,
                Confidence = 1,
            },
        };
    }

    public static GuestInside TellBaseline(TimeSpan now, ByteSize fullSize) =>
        new() { SwapUsed = fullSize, Committed = fullSize * 2, MemoryStall = now * Stall, IoStall = now * Stall };
}
