using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab;

namespace Balancer.Benchmarks.Tracking;

internal sealed record RecordedInterval(double Uptime, ByteSize WorkingSet, bool Forming, double[] CounterRates);

/// <summary>What <c>vmbal-agent probe --record</c> wrote. All columns after the first three are counters.</summary>
internal sealed record RecordedTrace(string Name, int Counters, IReadOnlyList<RecordedInterval> Intervals)
{
    private static readonly string[] FixedColumns = ["uptime-seconds", "working-set-bytes", "forming"];

    public static RecordedTrace Read(string path)
    {
        var lines = File.ReadAllLines(path);
        var header = lines.FirstOrDefault("").Split(',');
        if (lines.Length < 2 || !header.Take(FixedColumns.Length).SequenceEqual(FixedColumns))
        {
            throw new LabException($"{path} is not a trace from vmbal-agent probe --record.");
        }

        var intervals = lines.Index().Skip(1).Select(line => Parse(line.Item, header.Length)
            ?? throw new LabException(
                $"{path}, line {line.Index + 1}: expected {header.Length} numbers and a working set above 0."));
        return new(Path.GetFileNameWithoutExtension(path), header.Length - FixedColumns.Length, [.. intervals]);
    }

    private static RecordedInterval? Parse(string line, int columns)
    {
        var numbers = Array.ConvertAll(
            line.Split(','),
            field => double.TryParse(field, CultureInfo.InvariantCulture, out var number) ? number : double.NaN);
        return numbers.Length == columns && numbers.All(double.IsFinite)
            && numbers is [var uptime, > 0 and var bytes, var forming, .. var rates]
            ? new RecordedInterval(uptime, new ByteSize((long)bytes), forming != 0, rates)
            : null;
    }
}
