using Balancer.Traces.Formats;

namespace Balancer.Benchmarks.Curves;

/// <summary>A published trace, and its LRU misses at some sizes as another tool counted them.</summary>
/// <param name="IsLarge">Whether it has enough keys and references to be sampled and timed.</param>
internal sealed record PublicTrace(string File, string Format, bool IsLarge, long[] Sizes, long[] Misses)
{
    public static IReadOnlyList<PublicTrace> All { get; } =
    [
        new("OLTP.lis.zst", TraceFormat.Arc, IsLarge: true,
            [1000, 2000, 5000, 10_000, 15_000], [614_023, 525_910, 423_702, 359_239, 323_294]),
        new("P3.lis.zst", TraceFormat.Arc, IsLarge: true,
            [1024, 32_768, 131_072, 262_144, 524_288], [3_871_245, 3_772_811, 2_160_102, 1_364_676, 797_315]),
        new("orm-busy.trace.xz", TraceFormat.BigEndian32, IsLarge: true,
            [625, 1250, 5000, 10_000, 40_000], [1_458_019, 1_020_195, 726_938, 525_687, 154_500]),
        new("sprite.trace.gz", TraceFormat.Lines, IsLarge: false,
            [100, 200, 500, 1000, 2000], [105_079, 80_561, 29_074, 12_544, 8741]),
        new("multi2.trace.gz", TraceFormat.Lines, IsLarge: false,
            [200, 600, 1800, 3000, 4000], [21_652, 16_542, 13_554, 7583, 6649]),
    ];

    public string Name => File[..File.IndexOf('.')];
}
