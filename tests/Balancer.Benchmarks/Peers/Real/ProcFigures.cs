using System.Globalization;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Simulation.Guests;

namespace Balancer.Benchmarks.Peers.Real;

/// <summary>A real guest's figures for the baselines, straight from its kernel.</summary>
internal static partial class ProcFigures
{
    public const string Script = "exec cat /proc/meminfo /proc/pressure/memory /proc/pressure/io";

    public static GuestInside Parse(string text)
    {
        var sizes = Size().Matches(text)
            .ToDictionary(line => line.Groups[1].Value, line => ByteSize.FromKiB(Figure(line)));
        if (SomeStall().Matches(text) is not [var memory, var io])
        {
            throw new LabException("The guest's kernel gives no pressure figures.");
        }

        return new GuestInside
        {
            Free = sizes["MemFree"],
            Cache = sizes["Buffers"] + sizes["Cached"],
            SwapUsed = sizes["SwapTotal"] - sizes["SwapFree"],
            Committed = sizes["Committed_AS"],
            MemoryStall = TimeSpan.FromMicroseconds(Figure(memory)),
            IoStall = TimeSpan.FromMicroseconds(Figure(io)),
        };
    }

    private static long Figure(Match line) => long.Parse(line.Groups["figure"].Value, CultureInfo.InvariantCulture);

    [GeneratedRegex(@"^(\w+): +(?<figure>\d+) kB", RegexOptions.Multiline)]
    private static partial Regex Size();

    [GeneratedRegex(@"^some .* total=(?<figure>\d+)", RegexOptions.Multiline)]
    private static partial Regex SomeStall();
}
