using System.Xml.Linq;
using Balancer.Curves.Stacks;
using Balancer.UserText.Plots;

namespace Balancer.Traces.Output;

/// <summary>The curve as a picture, with a dot at each size that was asked for.</summary>
internal sealed class CurveSvg(TraceCurve curve, long largestSize)
{
    private const int Width = 800;
    private const int Height = 480;
    private const int Left = 76;
    private const int Right = Width - 48;
    private const int Top = 80;
    private const int Bottom = Height - 64;
    private const int SizeSteps = 8;
    private const int RatioSteps = 5;

    private readonly long[] _ticks = SizeAxis.Ticks(largestSize, SizeSteps);

    public string Draw(string title, string summary, IEnumerable<long> sizes)
    {
        var ratioLabel = Svg.Text(0, 0, "centred", "Miss ratio");
        ratioLabel.SetAttributeValue("transform", $"translate(22 {(Top + Bottom) / 2}) rotate(-90)");
        var colour = Svg.Colour(series: 0);
        var picture = Svg.Picture(Width, Height, Left, title, summary);
        picture.Add(
            Svg.Text((Left + Right) / 2, Height - 16, "centred", "Memory size in pages"),
            ratioLabel,
            Grid(),
            Svg.Line(Points(), colour),
            sizes.Where(size => size <= _ticks[^1]).Select(size => Dot(size, colour)));
        return picture.ToString();
    }

    private static double Y(double ratio) => Math.Round(double.Lerp(Bottom, Top, ratio), 1);

    private double X(long size) => Math.Round(double.Lerp(Left, Right, (double)size / _ticks[^1]), 1);

    private XElement Dot(long size, string colour) => Svg.Dot(X(size), Y(curve.MissRatioAt(size)), colour);

    private IEnumerable<XElement> Grid()
    {
        foreach (var size in _ticks)
        {
            yield return Svg.GridLine($"M{X(size)} {Top}V{Bottom}");
            yield return Svg.Text(X(size), Bottom + 20, "centred", $"{size:N0}");
        }

        for (var step = 0; step <= RatioSteps; step++)
        {
            var ratio = (double)step / RatioSteps;
            yield return Svg.GridLine($"M{Left} {Y(ratio)}H{Right}");
            yield return Svg.Text(Left - 8, Y(ratio) + 4, "ratio", $"{ratio:0%}");
        }
    }

    private string Points() => string.Join(' ', Enumerable.Range(0, Right - Left + 1)
        .Select(pixel => (long)((double)_ticks[^1] * pixel / (Right - Left)))
        .Distinct()
        .Select(size => $"{X(size)},{Y(curve.MissRatioAt(size))}"));
}
