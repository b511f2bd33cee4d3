using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class AdviseCommand
{
    public static Command Create()
    {
        var vm = Operands.Vm(isOptional: true);
        return new Command("advise", "Advise a full size for each VM, from what it has needed.") { vm }.Calling(
            (client, parsed, options) => client.AdviseAsync(new() { Vm = parsed.GetValue(vm) ?? "" }, options), Show);
    }

    private static void Show(IAnsiConsole console, AdviseResponse reply)
    {
        var table = NewTable(["VM", "Advice"], ["Full size", "Advised", "Peak", "At most", "Mean", "Seen for"]);
        foreach (var advice in reply.Advice)
        {
            table.AddTexts(
                advice.Vm,
                advice.Verdict,
                Size(advice.HasFullBytes, advice.FullBytes),
                Size(advice.HasAdvisedBytes, advice.AdvisedBytes),
                Size(advice.HasPeakBytes, advice.PeakBytes),
                Size(advice.HasMostBytes, advice.MostBytes),
                Size(advice.HasMeanBytes, advice.MeanBytes),
                Quantities.Roughly(TimeSpan.FromSeconds(advice.ObservedSeconds)));
        }

        console.Write(table);
        console.WriteLine();
        foreach (var advice in reply.Advice)
        {
            console.Line($"{advice.Vm}: {advice.Reason} {WhatIfCommand.Describe(advice.TrackRecord)}");
        }
    }
}
