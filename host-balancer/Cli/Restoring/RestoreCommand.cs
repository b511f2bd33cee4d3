using System.CommandLine;
using Balancer.Host.Cli.Client;
using Balancer.Host.Cli.Serving;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Vms;
using Balancer.Planning.Guard.Balloons;
using Balancer.UserText;
using Microsoft.Extensions.Logging.Abstractions;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Restoring;

internal static class RestoreCommand
{
    public static Command Create()
    {
        var names = new Argument<string[]>("VM") { Description = "The VMs to restore. Without any, all of them." };
        var command = new Command(
            "restore", "With the service stopped, give VMs their full sizes back as far as the pool allows.");
        command.Add(names);
        command.Add(ConfigLocation.Option);
        command.SetAction(async (parsed, cancellation) =>
        {
            var (output, error) = (parsed.InvocationConfiguration.Output, parsed.InvocationConfiguration.Error);
            var config = ConfigLocation.Load(parsed);
            var result = await RestoreAsync(config, parsed.GetValue(names) ?? [], error, cancellation);
            Screen.Show(output, console => Show(console, result));
            foreach (var vm in result.Vms.Where(vm => vm.Problem is not null))
            {
                error.WriteLine(PlainText.Of($"vmbal: {vm.Name}: {vm.Problem}"));
            }

            return result.Vms.All(vm => vm.Problem is null) ? ExitCode.Done : ExitCode.Failed;
        });
        return command;
    }

    private static async Task<RestoreResult> RestoreAsync(
        HostConfig config, string[] names, TextWriter error, CancellationToken cancellation)
    {
        var time = TimeProvider.System;
        var source = new VmSource(config, time, NullLogger.Instance);
        using var sole = SoleControl.Take(config);
        var state = sole.State;
        await using var roster = new Roster();
        var restoration = new Restoration(config, roster, state, new HostSensors(), time);
        RestoreResult? result = null;
        var listing = source.Fill(roster, state, () => config);
        await Parts.RunTogetherAsync(
            [.. listing, async token => result = await restoration.RunAsync(names, token)], cancellation);

        state.Save();
        if (state.Problem is { } problem)
        {
            error.WriteLine(PlainText.Of($"vmbal: The history does not show this. {problem}"));
        }

        return result!;
    }

    private static void Show(IAnsiConsole console, RestoreResult result)
    {
        if (result.Vms.Count == 0)
        {
            console.Line("No VM is running.");
            return;
        }

        var table = NewTable(["VM", "Outcome"], ["Before", "Now", "Full size"]);
        foreach (var vm in result.Vms)
        {
            string[] row = [vm.Name, Outcome(vm), $"{vm.Before}", $"{vm.After}", $"{vm.Full}"];
            table.AddRow([.. row.Select(text => Cell(text))]);
        }

        console.Write(table);
        if (result.Vms.Any(IsLimitedByPool))
        {
            console.WriteLine();
            console.Line($"The pool of {result.Pool} allows no more. Stop a VM or raise pool.size, and run it again.");
        }
    }

    private static bool IsLimitedByPool(RestoredVm vm) =>
        vm.Problem is null && vm.After + BalloonLedger.Tolerance < vm.Full;

    private static string Outcome(RestoredVm vm) => vm switch
    {
        { Problem: not null } => "failed",
        _ when IsLimitedByPool(vm) => "limited by the pool",
        _ => vm.After > vm.Before ? "restored" : "already full",
    };
}
