namespace Balancer.Benchmarks.Drills.Checks;

/// <summary>The outcome of a drill that has figures of its own kind.</summary>
internal sealed record Finding(string Figures, IReadOnlyList<string> Misses)
{
    public static Finding Of(string figures, params IEnumerable<(bool IsMissed, string Text)> checks) =>
        new(figures, [.. checks.Where(check => check.IsMissed).Select(check => check.Text)]);
}
