using Balancer.Core.Sizes;
using Balancer.Lab.Images;

namespace Balancer.Benchmarks.Drills.Lending;

/// <param name="Number">From 1. The kernels take turns.</param>
internal sealed record LenderTrial(LenderSetUp SetUp, LenderJob Job, int Number)
{
    public string KernelName => Number % 2 == 1 ? Kernel.Default : Kernel.Oldest;

    public string Name => $"lender-{SetUp.Name}-{Job.Name}-{Number}";
}

/// <summary>What became of one job.</summary>
internal sealed record LenderResult
{
    public required ByteSize Allocated { get; init; }

    /// <summary>The lender's size when the job started.</summary>
    public required ByteSize StartSize { get; init; }

    /// <summary>How it was killed or refused. Null if it was not.</summary>
    public required string? Failure { get; init; }

    public required TimeSpan JobTime { get; init; }

    /// <summary>Null if the lender did not grow while the job ran.</summary>
    public required TimeSpan? FirstGrowth { get; init; }

    public required ByteSize LargestSum { get; init; }

    /// <summary>Of what lies between its fair share and its minimum. An idle lender needs less than that.</summary>
    public double LentShare => Math.Max(0, (LenderPair.FairShare - StartSize) / LenderPair.Idle);
}
