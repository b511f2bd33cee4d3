using System.CommandLine;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class DoctorCommand
{
    public static Command Create() =>
        new Command("doctor", "Check the host and each VM, and print the fix for each finding.").Calling(
            (client, _, options) => client.DiagnoseAsync(new DiagnoseRequest(), options),
            Show,
            reply => CountFindings(reply) == 0 ? ExitCode.Done : ExitCode.Failed);

    private static void Show(IAnsiConsole console, DiagnoseResponse reply)
    {
        Show(console, "Host", reply.HostChecks);
        foreach (var vm in reply.Vms)
        {
            Show(console, $"VM {vm.Name}", vm.Checks);
        }

        console.Line(CountFindings(reply) switch
        {
            0 => "No findings.",
            1 => "1 finding.",
            var count => $"{count} findings.",
        });
    }

    private static void Show(IAnsiConsole console, string subject, IReadOnlyList<Check> checks)
    {
        console.Line(subject, new Style(decoration: Decoration.Bold));
        if (With(CheckOutcome.Passed) is [_, ..] passed)
        {
            console.Line($"  Passed: {Names(passed)}");
        }

        foreach (var skipped in With(CheckOutcome.Skipped).GroupBy(check => check.Detail))
        {
            console.Line($"  Not checked: {Names(skipped)}. {skipped.Key}");
        }

        foreach (var advice in With(CheckOutcome.Advice))
        {
            console.Line($"  {advice.Name}: {advice.Detail}");
            console.Line($"    Advice: {advice.Fix}");
        }

        foreach (var failed in With(CheckOutcome.Failed))
        {
            console.Line($"  {failed.Name}: {failed.Detail}", Attention);
            console.Line($"    Fix: {failed.Fix}");
        }

        console.WriteLine();

        List<Check> With(CheckOutcome outcome) => [.. checks.Where(check => check.Outcome == outcome)];
    }

    private static string Names(IEnumerable<Check> checks) => string.Join(", ", checks.Select(check => check.Name));

    private static int CountFindings(DiagnoseResponse reply) => reply.HostChecks
        .Concat(reply.Vms.SelectMany(vm => vm.Checks))
        .Count(check => check.Outcome == CheckOutcome.Failed);
}
