using System.Xml;
using System.Xml.Linq;

namespace Balancer.UserText.Plots;

/// <summary>The parts that all pictures are drawn from.</summary>
internal static class Svg
{
    private const string Style = """
        text { font: 13px sans-serif; fill: #444 }
        .title { font-size: 18px; font-weight: bold; fill: #111 }
        .ratio { text-anchor: end }
        .centred { text-anchor: middle }
        """;

    private static readonly XNamespace Namespace = "http://www.w3.org/2000/svg";

    private static readonly string[] Colours =
        ["#1f6feb", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#6f42c1", "#555555"];

    /// <summary>The colour of a series, by its number from 0.</summary>
    public static string Colour(int series) => Colours[series % Colours.Length];

    /// <summary>A white sheet with two lines of heading.</summary>
    public static XElement Picture(int width, int height, int left, string title, string summary)
    {
        var picture = Element("svg", ("viewBox", $"0 0 {width} {height}"), ("width", width), ("height", height));
        picture.Add(
            new XElement(Namespace + "style", Style),
            Element("rect", ("width", width), ("height", height), ("fill", "white")),
            Text(left, 32, "title", title),
            Text(left, 54, "summary", summary));
        return picture;
    }

    public static XElement Text(double x, double y, string kind, string text)
    {
        var element = Element("text", ("x", x), ("y", y), ("class", kind));
        element.Value =
            string.Concat(PlainText.Of(text).Where(unit => XmlConvert.IsXmlChar(unit) || char.IsSurrogate(unit)));
        return element;
    }

    public static XElement GridLine(string path) => Element("path", ("d", path), ("stroke", "#ddd"));

    public static XElement Line(string points, string colour) =>
        Element("polyline", ("points", points), ("fill", "none"), ("stroke", colour), ("stroke-width", 2));

    public static XElement Dot(double x, double y, string colour) =>
        Element("circle", ("cx", x), ("cy", y), ("r", 3.5), ("fill", colour));

    private static XElement Element(string name, params (string Name, object Value)[] attributes) =>
        new(Namespace + name, attributes.Select(attribute => new XAttribute(attribute.Name, attribute.Value)));
}
