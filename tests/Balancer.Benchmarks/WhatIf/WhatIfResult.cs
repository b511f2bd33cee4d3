using System.Text.Json.Nodes;

namespace Balancer.Benchmarks.WhatIf;

/// <summary>One prediction, and what came of it.</summary>
internal sealed record WhatIfResult
{
    public required string Kernel { get; init; }

    public required string Case { get; init; }

    public required string Start { get; init; }

    public required double FromMiB { get; init; }

    public required double ToMiB { get; init; }

    public required double PredictedSpeedup { get; init; }

    public required double LeastSpeedup { get; init; }

    public required double MostSpeedup { get; init; }

    public bool IsInRange => MeasuredSpeedup >= LeastSpeedup && MeasuredSpeedup <= MostSpeedup;

    public double MeasuredSpeedup => After.OperationsPerSecond / Before.OperationsPerSecond;

    /// <summary>Of the predicted run time, against the measured one.</summary>
    public double Error => (MeasuredSpeedup / PredictedSpeedup) - 1;

    /// <summary>The same difference against the longer of the two run times, which is how MemRx is judged.</summary>
    public double ErrorOfLongerTime => Error * Math.Min(1 / MeasuredSpeedup, 1);

    public required double PredictedMissesPerOperation { get; init; }

    public required double WorkingSetMiB { get; init; }

    public required double OverheadMiB { get; init; }

    public required double StallShare { get; init; }

    public required double Confidence { get; init; }

    public required Speed Before { get; init; }

    public required Speed After { get; init; }

    public required JsonNode Reply { get; init; }

    public required JsonNode Status { get; init; }
}
