using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Balancer.V1;
using Spectre.Console;
using static Balancer.Host.Cli.Client.Screen;

namespace Balancer.Host.Cli.Client;

internal static class ExplainCommand
{
    private const int Steps = 8;
    private const int BarCells = 20;

    public static Command Create()
    {
        var name = Operands.Vm();
        var at = Moments.Option("--at", "Explain a moment of the past.");
        return new Command("explain", "Say why a VM has its size, with its curve and figures.") { name, at }.Talking(
            async talk =>
            {
                if (talk.Parsed.GetValue(at) is { } time)
                {
                    return await PastExplanation.RunAsync(talk, talk.Parsed.GetRequiredValue(name), time);
                }

                var vm = await talk.Client.GetVmAsync(new() { Vm = talk.Parsed.GetRequiredValue(name) }, talk.Unary);
                var marks = Marks(vm);
                var request = new WhatIfRequest { Vm = vm.Status.Name, SizesBytes = { marks.Select(one => one.Key) } };
                var curve = vm.Curve.Count > 0 && !talk.WantsJson
                    ? await talk.Client.WhatIfAsync(request, talk.Unary)
                    : null;
                talk.Print(vm, (console, _) => Show(console, vm, curve, marks));
                return ExitCode.Done;
            });
    }

    /// <summary>The sizes at which the curve is shown, rising, each with what it means to the VM.</summary>
    private static ILookup<ulong, string> Marks(GetVmResponse vm)
    {
        var status = vm.Status;
        var top = Math.Max(status.FullBytes, vm.MaxBytes);
        (ulong Size, string Name)[] marks =
        [
            (status.ActualBytes, "now"),
            (status.TargetBytes, "target"),
            (vm.NeedsBytes, "needs"),
            (status.FairShareBytes, "fair share"),
            (status.FloorBytes, "floor"),
            (status.Lending?.LowestBytes ?? 0, "end of net"),
            (vm.MinBytes, "min"),
            (vm.MaxBytes, "max"),
            .. Enumerable.Range(1, Steps).Select(step => (top / Steps * (ulong)step, "")),
        ];
        return marks.Where(mark => mark.Size > 0).OrderBy(mark => mark.Size).ToLookup(one => one.Size, one => one.Name);
    }

    private static void Show(
        IAnsiConsole console, GetVmResponse vm, WhatIfResponse? curve, ILookup<ulong, string> marks)
    {
        var status = vm.Status;
        console.Line($"{status.Name} is {status.State}, at {Size(status.HasActualBytes, status.ActualBytes)}.");
        foreach (var problem in status.Gaps.Select(gap => $"Not seen: {gap}").Prepend(status.Problem))
        {
            if (problem.Length > 0)
            {
                console.Line(problem, Attention);
            }
        }

        if (status.Shortage is { } shortage)
        {
            console.Line(HistoryCommand.Describe(shortage), Attention);
        }

        console.Line(status.Reason);
        console.WriteLine();
        console.Write(Figures(vm));
        console.WriteLine();
        if (vm.Containers.Count > 0)
        {
            console.Write(Containers(vm));
            console.WriteLine();
        }

        if (curve is null)
        {
            console.Line("It has no curve, so it is balanced more cautiously. 'vmbal doctor' says why.");
            return;
        }

        var fastest = curve.Predictions.Max(prediction => prediction.Speedup);
        var table = NewTable([], ["Size", "Misses/s", "Speed"], notes: 2);
        foreach (var point in curve.Predictions)
        {
            table.AddTexts(
                Size(point.SizeBytes),
                $"{point.MissesPerSecond:N0}",
                point.BelowFloor ? Unknown : $"{point.Speedup:0.00}x",
                Bar(point.BelowFloor ? 0 : point.Speedup / fastest, BarCells),
                string.Join(", ", marks[point.SizeBytes].Where(name => name.Length > 0)));
        }

        console.Write(table);
    }

    private static Grid Containers(GetVmResponse vm)
    {
        var table = NewTable(["Container"], ["Working set", "Anonymous", "Cache", "Stall", "Protected", "Limit"]);
        foreach (var container in vm.Containers)
        {
            table.AddTexts(
                container.Name,
                Size(container.HasWorkingSetBytes, container.WorkingSetBytes),
                Size(container.AnonymousBytes),
                Size(container.CacheBytes),
                $"{container.StallShare:0%}",
                Size(container.HasProtectedBytes, container.ProtectedBytes),
                Size(container.HasLimitBytes, container.LimitBytes));
        }

        return table;
    }

    private static string Describe(Account account)
    {
        var refill = account.CameBackForBytes > 0
            ? $"it came back for {Size(account.CameBackForBytes)}, and has its next free refill in "
                + Quantities.Roughly(account.RenewsIn.ToTimeSpan())
            : "its free refill of the day is left";
        return $"{account.BalanceSeconds:0.#} s to spend on lending, {account.LostSeconds:0.#} s lost so far; {refill}";
    }

    private static Grid Figures(GetVmResponse vm)
    {
        var status = vm.Status;
        var figures = new Grid().AddColumns(2);
        figures.AddTexts("Limits", $"{Size(vm.HasMinBytes, vm.MinBytes)} to {Size(vm.HasMaxBytes, vm.MaxBytes)}");
        figures.AddTexts("Settings", SettingsCommands.Describe(status.Settings));
        figures.AddTexts("Resized by", status.Steering.Length > 0 ? status.Steering : Unknown);
        figures.AddTexts("Fair share", Size(status.HasFairShareBytes, status.FairShareBytes));
        figures.AddTexts("Floor", Size(status.HasFloorBytes, status.FloorBytes));
        if (status.UntouchedBytes > 0)
        {
            figures.AddTexts("Untouched", $"{Size(status.UntouchedBytes)}, which does not count against the pool");
        }

        if (status.Lending is { } lending)
        {
            figures.AddTexts("Lends", $"{Size(lending.LentBytes)}, and may go down to {Size(lending.LowestBytes)}");
            figures.AddTexts("Safety net", $"{lending.Reason} {lending.Unlock}".TrimEnd());
        }

        if (vm.Account is { } account)
        {
            figures.AddTexts("Account", Describe(account));
        }

        if (vm.Curve.Count > 0)
        {
            figures.AddTexts("Predictions", WhatIfCommand.Describe(vm.TrackRecord));
            var age = Quantities.Roughly(vm.CurveAge.ToTimeSpan());
            var tracking = status.Tracking ? "on" : "asleep";
            figures.AddTexts("Working set", $"{Size(status.WorkingSetBytes)} + {Size(status.OverheadBytes)} overhead");
            figures.AddTexts("Stall", $"{status.StallShare:0%}; a miss costs {vm.SecondsPerMiss * 1000:0.##} ms");
            figures.AddTexts("Curve", $"{age} old, confidence {status.Confidence:0%}, tracking {tracking}");
            figures.AddTexts("Sources", status.Sources.Count > 0 ? string.Join(", ", status.Sources) : Unknown);
        }

        return figures;
    }
}
