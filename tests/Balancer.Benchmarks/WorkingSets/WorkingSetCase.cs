using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.WorkingSets;

/// <param name="Name">What --case calls it.</param>
/// <param name="Load">A script that prints "ready" and then runs until it is killed.</param>
/// <param name="Truth">Computes its working set, which is too slow to do for cases that do not run.</param>
internal sealed record WorkingSetCase(string Name, string Load, Func<ByteSize> Truth) : GuestCase(Name, UsualGuest)
{
    /// <summary>What a load fills. It touches less, so that "all that is resident" is a wrong answer.</summary>
    public const int HeldMiB = 320;

    public const int SmallFileKiB = 32;
    public const int SmallFiles = 8192;

    // Large enough for Linux to leave huge pages on.
    public static GuestSpec UsualGuest { get; } = new()
    {
        Memory = ByteSize.FromMiB(640),
        Files = [GuestAgent.File],
        Data =
        [
            new("set", ByteSize.FromMiB(HeldMiB)),
            new("stream", ByteSize.FromMiB(2 * HeldMiB)),
            new("small", ByteSize.FromKiB(SmallFiles * SmallFileKiB), SmallFiles),
        ],
        Programs = ["cat", "sqlite3", "redis-cli", "redis-check-rdb"],
    };

    public string Group { get; init; } = "conditions";

    /// <summary>How long the probe runs. It must outlast the reuses that decide the working set.</summary>
    public int Seconds { get; init; } = 10;

    /// <summary>The memory that the balloon leaves to the load, if not all.</summary>
    public ByteSize? Room { get; init; }

    /// <summary>A script that fails unless the condition that the case is about holds.</summary>
    public string Check { get; init; } = "true";

    public string CleanUp { get; init; } = "true";
}
