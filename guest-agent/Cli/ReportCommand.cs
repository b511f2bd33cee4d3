using Balancer.Agent.Cooperation;
using Balancer.Agent.Link;
using Balancer.Agent.Linux.SafetySwap;
using Balancer.Agent.Sensing;
using Balancer.Core.Reports;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Hosting.Systemd;

namespace Balancer.Agent.Cli;

/// <summary>What the agent does with no arguments: measures, and reports to the host until it is stopped.</summary>
internal static class ReportCommand
{
    private static readonly ServiceState Alive = new("WATCHDOG=1");

    public static void Run(
        SensorOptions sensors,
        TrackingPolicy policy,
        TcpHost? tcpHost,
        SwapKeeper? swap,
        Func<Cooperator?> cooperate,
        CancellationToken stop)
    {
        if (!ThisGuest.Protect())
        {
            Log("the agent cannot lock its memory, so it may report late while the guest thrashes");
        }

        var time = TimeProvider.System;
        var link = new HostLink(time, Log, log => ThisGuest.Channels(time, log)) { TcpHost = tcpHost };
        using var cooperation = cooperate();
        using var loop = new MonitorLoop(sensors, policy, time);
        var gauge = ThisGuest.OpenGauge(time, () => swap?.Leaving ?? default);
        using var lookout = new Lookout(gauge, loop.Monitor.StallShareOf, time, link.Publish);
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        link.MeasurementRequested += loop.RequestMeasurement;
        link.WarmUpRequested += loop.RequestWarmUp;
        link.TermsReceived += terms => cooperation?.Accept(terms);
        loop.Monitor.StallBegan += lookout.PublishStall;
        link.LendingTold += lookout.SetLending;
        if (swap is not null)
        {
            // A slow disk must hold up neither the reports nor a stop, so nothing waits for this thread.
            link.LendingTold += swap.SetLending;
            new Thread(() => swap.Run(stop)) { IsBackground = true }.Start();
        }

        // An agent that measures but can no longer report or look out must end, so that it is started again.
        var linking = Task.Run(() => link.RunAsync(ending.Token), CancellationToken.None);
        var looking = Task.Factory.StartNew(
            () => lookout.Run(ending.Token), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        var ended = Task.WhenAll(
            linking.ContinueWith(_ => ending.Cancel(), TaskScheduler.Default),
            looking.ContinueWith(_ => ending.Cancel(), TaskScheduler.Default));

        var systemd = new SystemdNotifier();
        GuestReport? last = null;
        try
        {
            loop.Run(
                report =>
                {
                    report = cooperation?.Complete(report) ?? report;
                    loop.Monitor.Offered = report.Elastic?.Held ?? default;
                    report = swap?.Gap is { } gap ? report with { Gaps = [.. report.Gaps, gap] } : report;
                    lookout.Publish(report);
                    systemd.Notify(last is null ? ServiceState.Ready : Alive);
                    LogChanges(last, report, loop.Monitor.WakeCause);
                    last = report;
                },
                ending.Token);
        }
        finally
        {
            ending.Cancel();
            ended.Wait(CancellationToken.None);
        }

        if (linking.Exception?.InnerException is { } failure)
        {
            throw new IOException($"the link to the host failed: {failure.Message}", failure);
        }

        looking.GetAwaiter().GetResult();
    }

    private static void Log(string line) => Console.Error.WriteLine(line);

    private static void LogChanges(GuestReport? last, GuestReport report, WakeCause cause)
    {
        if (last is null)
        {
            Log($"sensing with {string.Join(", ", report.Sources)}; phase counter: {report.PhaseCounter}");
        }
        else if (report.Tracking != last.Tracking)
        {
            Log(report.Tracking
                ? $"tracking wakes: {cause.ToString().ToLowerInvariant()}"
                : $"tracking sleeps: the working set is {report.Measurement?.WorkingSet}");
        }

        foreach (var gap in report.Gaps.Except(last?.Gaps ?? []))
        {
            Log(gap);
        }
    }
}
