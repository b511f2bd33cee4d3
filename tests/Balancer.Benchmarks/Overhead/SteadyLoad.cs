using Balancer.Benchmarks.Tracking;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Overhead;

/// <summary>A flat-out load that never changes phase, and prints <c>done=WORK</c> about once a second.</summary>
internal sealed record SteadyLoad(string Preparation, string Command)
{
    private const int LongerThanAnyRun = 36_000;

    private static readonly ByteSize Set = ByteSize.FromMiB(128);

    /// <summary>A guest that can run any of the loads.</summary>
    public static GuestSpec Guest => new()
    {
        Files = [GuestAgent.File],
        Data = [new DataSet("set", Set)],
        Programs = [SqliteLoad.Program],
    };

    public static SteadyLoad Named(string name) => name switch
    {
        "anon" => new("true", $"vmbal-load anon {LongerThanAnyRun}:{Set.MiB}:max"),
        "read" => new("true", $"vmbal-load read --path /data/set {LongerThanAnyRun}:{Set.MiB}:max"),
        "sqlite" => new(SqliteLoad.Create(Set), SqliteLoad.Query(Set)),
        _ => throw new ArgumentOutOfRangeException(nameof(name)),
    };
}
