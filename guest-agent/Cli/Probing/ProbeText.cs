using Balancer.Agent.Linux.Cgroups;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Protocol.Reports;

namespace Balancer.Agent.Cli.Probing;

/// <summary>The probe's result for people: the curve as bars, one to a size, and then the figures.</summary>
internal static class ProbeText
{
    private const int Rows = 16;
    private const int BarWidth = 36;
    private const string Eighths = " ▏▎▍▌▋▊▉";

    /// <summary>The plot runs this far past the working set, to show that the curve has levelled.</summary>
    private const double Reach = 1.25;

    public static void Write(TextWriter output, GuestReport report)
    {
        var measurement = report.Measurement!;
        var price = measurement.Price;
        WriteCurve(output, measurement);
        output.WriteLine();
        output.WriteLine($"""
            Working set   {measurement.WorkingSet}, of {report.Size - report.Overhead} that can hold pages
            Machine       {report.Size}: overhead {report.Overhead}, floor {report.Floor}
            References    {measurement.ReferencesPerSecond:N0} a second or more
            Misses        {price.PaidMissesPerSecond:N0} a second, which take {1 - price.UsefulShare:0%} of the time
            Price         {price.SecondsPerMiss * 1e6:N0} µs a miss
            First reads   {measurement.FirstReadsPerSecond:N0} pages a second
            Read-ahead    {measurement.ReadAheadPerSecond:N0} pages a second that nothing asked for
            Direct reads  {measurement.DirectReadsPerSecond:N0} pages a second
            Confidence    {measurement.Confidence:0%}
            Sources       {string.Join(", ", report.Sources)}
            Phase counter {report.PhaseCounter}
            """);
        foreach (var (age, size) in report.Idle)
        {
            output.WriteLine($"Idle          {size} for {age.TotalSeconds:N0} s or more");
        }

        foreach (var gap in report.Gaps)
        {
            output.WriteLine($"Missing       {gap}");
        }

        if (report.Containers.Count > 0)
        {
            output.WriteLine($"\n{"Working set",11} {"Anonymous",10} {"Cache",10} {"Stall",6}  Container");
        }

        foreach (var container in report.Containers)
        {
            var (name, anonymous, cache, stall) = container;
            var workingSet = container.Measurement?.WorkingSet.ToString() ?? "-";
            var shown = WireText.Tidy(name, WireText.MaxSentenceLength);
            output.WriteLine($"{workingSet,11} {anonymous,10} {cache,10} {stall,6:0%}  {shown}");
        }
    }

    private static void WriteCurve(TextWriter output, Measurement measurement)
    {
        var (curve, price) = (measurement.Curve, measurement.Price);
        var step = ByteSize.FromMiB(Math.Max(Math.Ceiling(measurement.WorkingSet.MiB * Reach / Rows), 1));
        var most = Math.Max(curve.MissesAt(ByteSize.Zero), 1);
        output.WriteLine($"{"Memory",10} {"Misses/s",10} {"Speed",6}");
        for (var row = 0; row <= Rows; row++)
        {
            var size = step * row;
            var misses = curve.MissesAt(size);
            var speed = price.SecondsWith(0) / price.SecondsWith(misses);
            var firstToFit = size >= measurement.WorkingSet && size - step < measurement.WorkingSet;
            var mark = firstToFit ? " ← the working set fits" : "";
            output.WriteLine($"{size,10} {misses,10:N0} {speed,6:0%} │{Bar(misses / most)}{mark}");
        }
    }

    private static string Bar(double share)
    {
        var (whole, part) = Math.DivRem((int)Math.Round(share * BarWidth * Eighths.Length), Eighths.Length);
        return (new string('█', whole) + Eighths[part]).TrimEnd();
    }
}
