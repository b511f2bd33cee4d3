using System.CommandLine;
using System.CommandLine.Invocation;
using System.Runtime.InteropServices;
using Balancer.Host.Api.Replies;
using Balancer.Host.Cli.Restoring;
using Balancer.Host.Configuration;
using Balancer.Host.Vms;
using Balancer.UserText;
using Balancer.V1;
using Microsoft.Extensions.Logging.Abstractions;

namespace Balancer.Host.Cli.Exercising;

/// <summary>vmbal doctor --exercise, which talks to the hypervisor and not to the service.</summary>
internal static class ExerciseCommand
{
    public static Command WithExercise(this Command doctor)
    {
        var vm = new Option<string>("--exercise")
        {
            Description = "With the service stopped: shrink this VM a little, grow it back, and report how that went.",
            HelpName = "VM",
        };
        var yes = new Option<bool>("--yes") { Description = "With --exercise: do not ask first." };
        doctor.Add(vm);
        doctor.Add(yes);
        var usual = (AsynchronousCommandLineAction)doctor.Action!;
        doctor.SetAction((parsed, cancellation) => parsed.GetValue(vm) is { } name
            ? RunAsync(parsed, name, parsed.GetValue(yes), cancellation)
            : usual.InvokeAsync(parsed, cancellation));
        return doctor;
    }

    private static async Task<int> RunAsync(ParseResult parsed, string name, bool isAgreed, CancellationToken stop)
    {
        if (parsed.GetValue<string>("--host") is not null)
        {
            throw new CommandException("--exercise runs on the VM's own host, and takes no --host.", ExitCode.BadUsage);
        }

        var config = ConfigLocation.Load(parsed);
        using var sole = SoleControl.Take(config);
        var source = new VmSource(config, TimeProvider.System, NullLogger.Instance);
        return await source.UseAsync(
            name,
            sole.State,
            config,
            async machine =>
            {
                await (isAgreed ? Task.CompletedTask : AskAsync(name, parsed.InvocationConfiguration.Error, stop));
                var exercise = new Exercise(machine, GuestMapping.HeldBy, TimeProvider.System);
                try
                {
                    await exercise.RunAsync(stop);
                }
                finally
                {
                    Write(parsed, config, exercise.Checks);
                }

                return exercise.Checks.Any(IsFailed) ? ExitCode.Failed : ExitCode.Done;
            },
            stop);
    }

    private static bool IsFailed(Check check) => check.Outcome == CheckOutcome.Failed;

    private static async Task AskAsync(string name, TextWriter error, CancellationToken cancellation)
    {
        error.Write(PlainText.Of($"This takes up to {Exercise.LargestStep} from {name} for some seconds."));
        error.Write(" Go on? [y/N] ");
        var answer = await Task.Run(Console.ReadLine, cancellation).WaitAsync(cancellation);
        if (answer?.Trim().ToUpperInvariant() is not ("Y" or "YES"))
        {
            throw new CommandException("Nothing was changed. In a script, agree with --yes.");
        }
    }

    /// <summary>It holds no credential, and names the VM only where a hypervisor's own message does.</summary>
    private static void Write(ParseResult parsed, HostConfig config, IReadOnlyList<Check> checks)
    {
        var output = parsed.InvocationConfiguration.Output;
        if (parsed.GetValue<bool>("--json"))
        {
            var reply = new DiagnoseResponse { Vms = { new VmDiagnosis { Checks = { checks } } } };
            output.WriteLine(ReplyJson.Indented(reply));
            return;
        }

        output.WriteLine($"vmbal {Release.Version}, {config.Hypervisor.Choose()}, {RuntimeInformation.OSDescription}");
        foreach (var check in checks)
        {
            output.WriteLine(PlainText.Of($"{check.Outcome,-7}  {check.Name,-16}  {check.Detail}"));
        }

        foreach (var fix in checks.Where(IsFailed).Select(check => check.Fix).Distinct())
        {
            output.WriteLine(fix);
        }
    }
}
