namespace Balancer.Benchmarks.Cooperation;

/// <summary>./dev bench elastic: applications that follow the guest's size, against ones that do not.</summary>
internal sealed class ElasticCommand() : ComparisonBenchmark(
    "elastic",
    "Redis, MariaDB, a JVM, the solver and the elastic cache in real guests that shrink and grow",
    [
        CacheCases.Redis, CacheCases.RedisLong, ServerCases.MariaDb, ServerCases.Jvm, SolverCases.Squeezed,
        SolverCases.Ample, CacheCases.Mixed, CacheCases.MixedLong, CacheCases.Nice,
    ]);
