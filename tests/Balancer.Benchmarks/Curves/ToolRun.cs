using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Lab;

namespace Balancer.Benchmarks.Curves;

/// <summary>One whole process, timed from its start to its end.</summary>
/// <param name="PeakMemory">The high-water mark of its resident memory, at the last look before it ended.</param>
internal sealed record ToolRun(string Output, double Seconds, ByteSize PeakMemory)
{
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>The misses at each size, for a run of vmbal.</summary>
    public long[] Misses =>
    [
        .. JsonElement.Parse(Output).GetProperty("points").EnumerateArray()
            .Select(point => long.Parse(point.GetProperty("misses").GetString()!, CultureInfo.InvariantCulture)),
    ];

    public static ToolRun Vmbal(string path, string format, IEnumerable<long> sizes, params string[] options) => Of(
        LabPaths.Host, ["curve", path, "--format", format, "--sizes", string.Join(',', sizes), "--json", .. options]);

    public static ToolRun Of(string program, string[] arguments)
    {
        var start = new ProcessStartInfo(LabPaths.RequireProgram(program), arguments)
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        var clock = Stopwatch.StartNew();
        using var process = Process.Start(start)!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        var peak = ByteSize.Zero;
        while (!process.WaitForExit(LookInterval))
        {
            peak = ByteSize.Max(peak, HighWaterMark(process.Id));
        }

        var seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 0
            ? new ToolRun(output.Result, seconds, peak)
            : throw new LabException($"{program} ended with status {process.ExitCode}: {error.Result}");
    }

    private static ByteSize HighWaterMark(int processId)
    {
        try
        {
            var line = File.ReadLines($"/proc/{processId}/status")
                .FirstOrDefault(line => line.StartsWith("VmHWM:", StringComparison.Ordinal));
            var kib = line?.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries)[1] ?? "0";
            return ByteSize.FromKiB(long.Parse(kib, CultureInfo.InvariantCulture));
        }
        catch (IOException)
        {
            // It ended since the last look.
            return ByteSize.Zero;
        }
    }
}
