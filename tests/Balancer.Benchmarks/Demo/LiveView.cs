using Balancer.Benchmarks.Balance;
using Balancer.Core.Sizes;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Balancer.Benchmarks.Demo;

/// <summary>A run on a terminal: each guest's size and speed as bars, redrawn every second.</summary>
internal sealed class LiveView(LiveDisplayContext display, Mix mix) : IRunObserver
{
    private const int BarWidth = 20;
    private const double GoodSpeed = 0.9;

    public void OnStage(string stage) => display.UpdateTarget(new Text($"{stage} ..."));

    public void OnSecond(IReadOnlyList<GuestSecond> guests)
    {
        var table = new Table().Border(TableBorder.Rounded).AddColumns("Guest", "Memory", "Work done of that offered");
        table.Caption($"{guests[0].Work.Second} of {mix.Seconds} s");
        var reasons = new List<IRenderable>();
        foreach (var (guest, tenant) in guests.Zip(mix.Tenants))
        {
            table.AddRow(
                new Text(guest.Name),
                Bar(guest.Size / tenant.Spec.Memory, "blue", $"{guest.Size}"),
                Bar(guest.Speed, guest.Speed >= GoodSpeed ? "green" : "red", $"{guest.Speed,4:0%}"));
            if (guest.Status is { } status)
            {
                var set = status.HasWorkingSetBytes ? $"{new ByteSize((long)status.WorkingSetBytes)}" : "unknown";
                reasons.Add(new Text($"{guest.Name}: working set {set}; {status.Reason}", Color.Grey));
            }
        }

        display.UpdateTarget(new Rows([table, .. reasons]));
    }

    private static Markup Bar(double share, string color, string label)
    {
        var filled = (int)Math.Round(Math.Clamp(share, 0, 1) * BarWidth);
        var (full, empty) = (new string('█', filled), new string('░', BarWidth - filled));
        return new Markup($"[{color}]{full}[/][grey]{empty}[/] {label}");
    }
}
