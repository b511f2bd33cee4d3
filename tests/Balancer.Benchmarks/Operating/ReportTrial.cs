using Balancer.Benchmarks.Guests;
using Balancer.Client;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Processes;
using Balancer.Lab.Product;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Benchmarks.Operating;

/// <summary>Holds a busy guest below its fair share, and compares the report with the work that its load did.</summary>
/// <remarks>The other guest is in a boot hold, so all that the pool lacks comes off the busy one.</remarks>
internal sealed class ReportTrial(HostService service, CancellationToken cancellation)
{
    private const double Tolerance = 0.2;
    private const int RoomyPoolMiB = 1024;

    /// <summary>The load's pace with enough memory is taken over this long, before and after each shortage.</summary>
    private static readonly TimeSpan Calm = TimeSpan.FromSeconds(20);

    private readonly List<(DateTimeOffset At, long Done)> _work = [];

    private static DateTimeOffset Now => TimeProvider.System.GetUtcNow();

    public static async Task<bool> RunAsync(TimeSpan length, CancellationToken cancellation)
    {
        GuestSpec[] specs =
        [
            new() { Name = "db", Files = [GuestAgent.File], Stated = [("min", "128MiB")] },
            new() { Name = "build", Files = [GuestAgent.File], BootHold = TimeSpan.FromHours(1) },
        ];
        await using var guests = await GuestGroup.BootAsync(specs, cancellation);
        await Task.WhenAll(guests.Select(guest => new GuestAgent(guest).StartAsync(cancellation)));
        var load = await RunningLoad.PrepareAsync(guests[0], "anon 3600:260:max", cancellation);
        var page = FakeHost.FreeAddress();
        var tables = $"\ndashboard = \"{page}\"\n{HostService.TablesOf([.. guests.Select(guest => (guest, ""))])}";
        await using var service = new HostService(ByteSize.FromMiB(RoomyPoolMiB), "", tables);

        var trial = new ReportTrial(service, cancellation);
        await load.GoAsync(cancellation);
        var counting = trial.CountWorkAsync(load);
        await Task.Delay(Calm + Calm, cancellation);
        List<(double Error, string[] Row)> results = [];
        foreach (var poolMiB in (int[])[830, 790])
        {
            results.Add(await trial.SqueezeAsync(poolMiB, length));
        }

        MarkdownTable.Write(
            Console.Out,
            ["Pool, MiB", "The load lost", "Reported as stalled", "Reported as lost", "Error", "Drift of pace"],
            results.Select(result => result.Row));
        Console.WriteLine($"\n{await service.RunClientAsync(["history", "db", "--limit", "4"], cancellation)}");
        Console.WriteLine(await service.RunClientAsync(["report"], cancellation));
        var html = await service.RunClientAsync(["report", "--format", "html"], cancellation);
        await File.WriteAllTextAsync(Result("report.html"), html, cancellation);

        var isShown = await trial.ShowsAsync($"http://{page}/", "pool.png", "lent to build")
            & await trial.ShowsAsync($"http://{page}/#vm=db", "vm.png", "Tracking ");
        await load.KillAsync(cancellation);
        await counting;
        Console.WriteLine($"The page in Chromium {(isShown ? "shows" : "does not show")} the shortage and the agent.");
        return isShown && results.TrueForAll(result => Math.Abs(result.Error) <= Tolerance);
    }

    private static string Result(string name) =>
        Path.Combine(Directory.CreateDirectory(Path.Combine(LabPaths.Artifacts, "bench", "operating")).FullName, name);

    private async Task CountWorkAsync(RunningLoad load)
    {
        while (await load.NextAsync(cancellation) is { } second)
        {
            lock (_work)
            {
                _work.Add((Now, second.Done));
            }
        }
    }

    private double PaceBetween(DateTimeOffset since, DateTimeOffset until)
    {
        lock (_work)
        {
            var done = _work.Where(second => second.At > since && second.At <= until).Sum(second => second.Done);
            return done / (until - since).TotalSeconds;
        }
    }

    private async Task<(double Error, string[] Row)> SqueezeAsync(int poolMiB, TimeSpan length)
    {
        var since = Now;
        await service.RunClientAsync(["pool", "--size", $"{poolMiB}M"], cancellation);
        await Task.Delay(length, cancellation);
        await service.RunClientAsync(["pool", "--size", $"{RoomyPoolMiB}M"], cancellation);
        await Task.Delay(Calm, cancellation);
        var until = Now;
        await Task.Delay(Calm, cancellation);

        var (before, after) = (PaceBetween(since - Calm, since), PaceBetween(until, until + Calm));
        var fullPace = (before + after) / 2;
        await ShowCourseAsync(since, until, fullPace);
        var lost = (until - since).TotalSeconds * (1 - (PaceBetween(since, until) / fullPace));
        var json = await service.RunClientAsync(
            ["report", "--json", "--since", $"{since:O}", "--until", $"{until:O}"], cancellation);
        var reported = GetReportResponse.Parser.ParseJson(json).Vms.Single(vm => vm.Name == "db").Time;
        var error = (reported.LostSeconds / lost) - 1;
        return (
            error,
            [
                $"{poolMiB}", $"{lost:0.0} s", $"{reported.StalledSeconds:0.0} s", $"{reported.LostSeconds:0.0} s",
                $"{error:+0%;-0%}", $"{(after / before) - 1:+0%;-0%}",
            ]);
    }

    /// <summary>It shows where in a shortage the two measures part.</summary>
    private async Task ShowCourseAsync(DateTimeOffset since, DateTimeOffset until, double fullPace)
    {
        using var channel = LocalService.OpenChannel(service.ApiSocket);
        var past = await new Control.ControlClient(channel).ReadRecordAsync(
            new() { Vm = "db", Since = (since - Calm).ToTimestamp(), Until = until.ToTimestamp() },
            cancellationToken: cancellation);
        MarkdownTable.Write(
            Console.Out,
            ["From", "Size, MiB", "The load lost", "Recorded stall"],
            past.Steps.Select(string[] (step) =>
            {
                var start = step.Time.ToDateTimeOffset();
                var lost = 1 - (PaceBetween(start, start + step.Length.ToTimeSpan()) / fullPace);
                return [$"{start:HH:mm:ss}", $"{step.SizeBytes >> 20}", $"{lost:0%}", $"{step.StallShare:0%}"];
            }));
        Console.WriteLine();
    }

    private async Task<bool> ShowsAsync(string address, string picture, string text)
    {
        using var profile = new ScratchDirectory();

        // No name resolves, so the browser reaches nothing but the page.
        string[] arguments =
        [
            "--headless", "--no-sandbox", "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            $"--user-data-dir={profile.Root}", "--window-size=1200,900", "--virtual-time-budget=1500", "--dump-dom",
            "--hide-scrollbars", $"--screenshot={Result(picture)}", address,
        ];
        var page = await ChildProcess.RunAsync(LabPaths.RequireProgram("chromium"), arguments, "", cancellation);
        return page.Contains(text);
    }
}
