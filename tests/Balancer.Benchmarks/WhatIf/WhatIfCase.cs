using Balancer.Benchmarks.Guests;
using Balancer.Benchmarks.Tracking;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Product;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.WhatIf;

/// <summary>A flat-out load, in a guest of its own.</summary>
/// <param name="Script">Runs it as a job, and writes each second's work to the load port.</param>
internal sealed record WhatIfCase(string Name, GuestSpec Spec, string Script) : GuestCase(Name, Spec)
{
    private const int SetMiB = 160;

    /// <summary>Short enough for a guest that thrashes to finish many queries a second.</summary>
    private const int LookupsPerQuery = 200;

    private const string SumEachSecond = """
        { getline now <"/proc/uptime"; close("/proc/uptime"); now = int(now)
          if (now > second) { print "second=" now " done=" done+0 " offered=" done+0; fflush(); done = 0; second = now }
          done += $2 }
        """;

    private static readonly ByteSize Set = ByteSize.FromMiB(SetMiB);

    private static readonly GuestSpec Guest = new() { Memory = ByteSize.FromMiB(448), Files = [GuestAgent.File] };

    public static WhatIfCase[] All { get; } =
    [
        // A page that is only read goes to swap once, so such a load gains speed for as long as any has yet to go.
        new("anon", Guest, Synthetic("anon --write")) { Quick = true },
        new("read", Guest with { Data = [new DataSet("set", Set)] }, Synthetic("read --path /data/set")),
        new("sqlite", Guest with { Programs = [SqliteLoad.Program] }, Sqlite())
        {
            Preparation = SqliteLoad.Create(Set),
        },
    ];

    public string Preparation { get; private init; } = "true";

    private static string Synthetic(string load) =>
        $"vmbal-load {load} {new Phase(Seconds: 600, SetMiB, Rate: null)} | tee /run/load.port";

    private static string Sqlite() => $"""
        cat {SqliteLoad.Database} >/dev/null
        echo {WorkSample.ReadyLine}
        {SqliteLoad.Query(Set, lookups: LookupsPerQuery)} | awk -F= '{SumEachSecond}' >/run/load.port
        """;
}
