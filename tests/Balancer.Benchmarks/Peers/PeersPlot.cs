using System.Xml.Linq;
using Balancer.Simulation.Baselines;
using Balancer.UserText.Plots;

namespace Balancer.Benchmarks.Peers;

/// <summary>A group of bars for each scenario: vmbal, the clairvoyant, the best baseline and the fixed split.</summary>
internal static class PeersPlot
{
    private const int Width = 960;
    private const int Left = 290;
    private const int Right = Width - 170;
    private const int Top = 96;
    private const int BarPitch = 9;
    private const int RowHeight = 48;
    private const int Steps = 5;

    private static readonly string[] Series = ["vmbal", "best baseline", "clairvoyant", "fixed split"];

    public static string Draw(Standings standings, string summary)
    {
        var bottom = Top + (standings.Contests.Count * RowHeight);
        var picture = Svg.Picture(Width, bottom + 40, left: 20, "Work done over work offered", summary);
        foreach (var (index, name) in Series.Index())
        {
            var x = Left + (index * (Right - Left) / Series.Length);
            picture.Add(Svg.Dot(x + 4, Top - 20, Svg.Colour(index)), Svg.Text(x + 14, Top - 16, "key", name));
        }

        foreach (var score in Enumerable.Range(0, Steps + 1).Select(step => (double)step / Steps))
        {
            picture.Add(
                Svg.GridLine($"M{X(score)} {Top}V{bottom}"), Svg.Text(X(score), bottom + 20, "centred", $"{score:0%}"));
        }

        picture.Add(standings.Contests.Select((contest, row) => Row(standings, contest, Top + (row * RowHeight))));
        return picture.ToString();
    }

    private static double X(double score) => Math.Round(double.Lerp(Left, Right, score), 1);

    private static IEnumerable<XElement> Row(Standings standings, Contest contest, int top)
    {
        var best = standings.BestBaseline(contest) ?? "";
        yield return Svg.Text(Left - 8, top + (RowHeight / 2) + 4, "ratio", PeersTables.NameOf(contest));
        yield return Svg.Text(Right + 8, top + (RowHeight / 2), "key", best);
        string[] policies = [Policies.Vmbal, best, Policies.Clairvoyant, Policies.Fixed];
        foreach (var (index, policy) in policies.Index())
        {
            if (standings.Score(contest, policy) is { } score)
            {
                var y = top + ((index + 1) * BarPitch);
                var bar = Svg.Line($"{Left},{y} {X(score)},{y}", Svg.Colour(index));
                bar.SetAttributeValue("stroke-width", BarPitch - 1);
                yield return bar;
            }
        }
    }
}
