using System.CommandLine;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class WhatIfCommand
{
    public static Command Create()
    {
        var vm = Operands.Vm();
        var sizes = new Argument<ulong[]>("SIZE")
        {
            Description = "Sizes of the whole VM, such as 4G, 4 GiB or 4096m.",
            Arity = ArgumentArity.OneOrMore,
            CustomParser = result => Operands.Parse(result, Operands.Bytes),
        };
        return new Command("what-if", "Predict a VM's misses and speed at other sizes.") { vm, sizes }.Calling(
            (client, parsed, options) => client.WhatIfAsync(
                new WhatIfRequest { Vm = parsed.GetRequiredValue(vm), SizesBytes = { parsed.GetRequiredValue(sizes) } },
                options),
            Show);
    }

    public static string Describe(TrackRecord? record) => record is { HasError: true }
        ? $"Predictions for it were off by about {record.Error:0%} (moves compared: {record.Moves})."
        : "No prediction for it has been put to the test yet.";

    private static void Show(IAnsiConsole console, WhatIfResponse reply)
    {
        console.Line($"It has {Size(reply.ActualBytes)} now. Confidence below that: {reply.Confidence:0%}.");
        console.Line(Describe(reply.TrackRecord));
        console.WriteLine();
        var table = NewTable([], ["Size", "Misses/s", "Speed", "Range"]);
        foreach (var prediction in reply.Predictions)
        {
            table.AddRow(
                Cell(Size(prediction.SizeBytes)),
                Cell($"{prediction.MissesPerSecond:N0}"),
                Cell(prediction.BelowFloor ? "below floor" : $"{prediction.Speedup:0.00}x"),
                Cell(prediction.BelowFloor || !prediction.HasLeastSpeedup
                    ? ""
                    : $"{prediction.LeastSpeedup:0.00} to {prediction.MostSpeedup:0.00}"));
        }

        console.Write(table);
    }
}
