using Balancer.Core.Reports;
using Balancer.Host.Inputs;

namespace Balancer.Benchmarks.Live;

/// <summary>One report: when it reached the host, and for how long it stood.</summary>
internal sealed record Moment(
    double Seconds, double Lasted, double? WorkingSetMiB, double Confidence, bool Tracking, double Stall)
{
    /// <summary>From here on the host acts on a curve.</summary>
    public const double Confident = 0.5;

    public double OverheadMiB { get; init; }

    public double MissesAtHalf { get; init; }

    public long? Samples { get; init; }

    /// <summary>The longest age, and the memory that has been idle for so long.</summary>
    public double[] LongestIdle { get; init; } = [];
}

/// <summary>Keeps each report that the host's own hub receives from one guest.</summary>
internal sealed class ReportLog(AgentHub hub, string vm)
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    private readonly TimeProvider _time = TimeProvider.System;
    private readonly List<(long At, GuestReport Report)> _reports = [];

    public bool HasBegun => hub.StateOf(vm).Report is not null;

    /// <summary>Listens until a task ends.</summary>
    /// <returns>All reports so far. The last has lasted until now.</returns>
    public async Task<List<Moment>> DuringAsync(Task work)
    {
        do
        {
            if (hub.StateOf(vm) is { Report: { } report, ReceivedAt: var at } && _reports.LastOrDefault().At != at)
            {
                _reports.Add((at, report));
            }
        }
        while (await Task.WhenAny(work, Task.Delay(Poll, _time)) != work);

        await work;
        var ends = _reports.Skip(1).Select(next => next.At).Append(_time.GetTimestamp());
        return [.. _reports.Zip(ends, (one, end) => Describe(one.Report, one.At, end))];
    }

    private Moment Describe(GuestReport report, long at, long end) => new(
        _time.GetElapsedTime(_reports[0].At, at).TotalSeconds,
        _time.GetElapsedTime(at, end).TotalSeconds,
        report.Measurement?.WorkingSet.MiB,
        report.Measurement?.Confidence ?? 0,
        report.Tracking,
        report.StallShare)
    {
        OverheadMiB = report.Overhead.MiB,
        MissesAtHalf = report.Measurement?.Curve.MissesAt(report.Measurement.WorkingSet / 2) ?? 0,
        Samples = report.Measurement?.Samples,
        LongestIdle = report.Idle is [.., var idle] ? [idle.For.TotalSeconds, idle.Size.MiB] : [],
    };
}
