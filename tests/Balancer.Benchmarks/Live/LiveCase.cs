using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Live;

/// <summary>One load beside the agent as it runs in service, in a guest of its own.</summary>
internal abstract record LiveCase(string Name, GuestSpec Spec)
{
    /// <summary>What its guest will hold of the host's memory.</summary>
    public ByteSize HostMemory { get; init; } = Spec.Memory;

    /// <summary>The share of one of the host's processors that it takes when emulated.</summary>
    public required double Processor { get; init; }

    public string Title => $"{Spec.KernelName}-{Name}";

    /// <summary>Fills the guest's memory.</summary>
    /// <returns>The rest of the case, which starts once the agent reports.</returns>
    public abstract Task<Func<ReportLog, Task<LiveResult>>> PrepareAsync(
        LabGuest guest, CancellationToken cancellation);

    public abstract IEnumerable<string> FindShortfalls(LiveResult result);
}

/// <param name="Error">The measured size over the true one, less 1; over phases, the mean of its amount.</param>
internal sealed record LiveResult(double? TrueMiB, double MeasuredMiB, double? Error, IReadOnlyList<Moment> Reports)
{
    /// <summary>For how long a working set more than a tenth too small was reported with confidence.</summary>
    public double? TooSmallSeconds { get; init; }

    /// <summary>The share of its offered work that the load did.</summary>
    public double? Pace { get; init; }

    public double? Slowdown { get; init; }

    public string Log { get; init; } = "";

    public double Confidence { get; init; } = Reports[^1].Confidence;

    public double LongestGap => Reports.Max(report => report.Lasted);

    public double TimeOn => Reports.Where(one => one.Tracking).Sum(one => one.Lasted) / Reports.Sum(one => one.Lasted);
}
