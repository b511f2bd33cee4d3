using System.CommandLine;
using System.CommandLine.Help;
using Balancer.Host.Cli.Client;
using Balancer.Host.Cli.Exercising;
using Balancer.Host.Cli.Replaying;
using Balancer.Host.Cli.Reporting;
using Balancer.Host.Cli.Restoring;
using Balancer.Host.Cli.Serving;
using Balancer.Host.Cli.Tools;
using Balancer.Windows;

namespace Balancer.Host.Cli;

internal static class AllCommands
{
    public static RootCommand Create()
    {
        var root = new RootCommand("Moves memory between virtual machines to where it buys the most speed.")
        {
            ServeCommand.Create(),
            StatusCommand.Create(),
            TopCommand.Create(),
            ExplainCommand.Create(),
            WhatIfCommand.Create(),
            AdviseCommand.Create(),
            HistoryCommand.Create(),
            ReportCommand.Create(),
            DoctorCommand.Create().WithExercise(),
            AdmitCommand.Create(),
            ReservationCommands.Reserve(),
            ReservationCommands.List(),
            ReservationCommands.HandOver(),
            ReservationCommands.Release(),
            DrainCommand.Create(),
            SettingsCommands.List(),
            SettingsCommands.Set(),
            SettingsCommands.Pool(),
            SettingsCommands.Pause(),
            SettingsCommands.Resume(),
            GuestCommands.Add(),
            GuestCommands.Remove(),
            AttachCommand.Create(),
            DetachCommand.Create(),
            RestoreCommand.Create(),
            BackupCommand.Create(),
            CheckConfigCommand.Create(),
            HookCommand.Create(),
            CurveCommand.Create(),
            SimulateCommand.Create(),
            ReplayCommand.Create(),
            CompletionCommand.Create(),
        };
        if (OperatingSystem.IsWindows())
        {
            var service = new ServiceDefinition("vmbal", root.Description!, ["serve", "--log-format", "journal"]);
            root.Add(new ServiceCommand(service, RunToItsEnd).Create());
        }

        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        return root;
    }

    private static int RunToItsEnd(string[] arguments, CancellationToken stop) =>
        CommandRunner.RunAsync(Create(), arguments, Console.Out, Console.Error, stop).GetAwaiter().GetResult();
}
