using System.Xml.Linq;
using Balancer.UserText;
using Balancer.V1;

namespace Balancer.Host.Cli.Reporting;

/// <summary>The report as one page with no script and no other file. Built as a tree, so names stay text.</summary>
internal static class ReportPage
{
    /// <summary>The tables list every VM. More charts than this would not be looked at.</summary>
    private const int MostCharts = 48;

    private const string Style = """
        body { max-width: 1100px; margin: 24px auto; padding: 0 16px; font: 14px/1.5 system-ui, sans-serif }
        body { color: #1c2230; background: #fff; overflow-wrap: anywhere }
        h2 { margin: 28px 0 6px; font-size: 17px }
        h3 { margin: 8px 0 0; font-size: 14px }
        table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
        th, td { padding: 3px 8px; border-bottom: 1px solid #e1e4ea; text-align: left }
        .figure { text-align: right; white-space: nowrap }
        .quiet { color: #5d6678 }
        .charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(480px, 100%), 1fr)); gap: 0 24px }
        svg { width: 100% }
        svg text { font-size: 11px }
        """;

    public static string Of(GetReportResponse report)
    {
        var head = new XElement(
            "head",
            new XElement("meta", new XAttribute("charset", "utf-8")),
            Meta("name", "viewport", "width=device-width, initial-scale=1"),
            Meta("http-equiv", "Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'"),
            Text("title", "vmbal report"),
            new XElement("style", Style));
        var body = new XElement(
            "body",
            Text("h1", "vmbal report"),
            Text("p", ReportTable.Heading(report), "quiet"),
            new XElement("ul", report.Verdict.Select(sentence => Text("li", sentence))));
        if (report.Vms.Count > 0)
        {
            body.Add(Text("h2", "The pool"), ReportCharts.OfPool(report));
            body.Add(ReportTable.AllOf(report).Select(Section), Text("p", ReportTable.Legend, "quiet"));
            body.Add(Text("h2", report.Vms.Count > MostCharts ? $"The {MostCharts} VMs that lost most" : "Each VM"));
            var charts = report.Vms.Take(MostCharts)
                .Select(vm => new XElement("div", Text("h3", vm.Name), ReportCharts.Of(vm, report)));
            body.Add(new XElement("div", new XAttribute("class", "charts"), charts));
        }

        return $"<!doctype html>\n{new XElement("html", new XAttribute("lang", "en"), head, body)}\n";
    }

    private static XElement Section(ReportTable table)
    {
        var rows = table.Rows.Select(row => Row("td", row)).Prepend(Row("th", table.Headings));
        return new XElement("section", Text("h2", table.Title), new XElement("table", rows));

        XElement Row(string tag, string[] cells) => new(
            "tr", cells.Select((cell, column) => Text(tag, cell, column < table.WordColumns ? null : "figure")));
    }

    private static XElement Meta(string key, string name, string content) =>
        new("meta", new XAttribute(key, name), new XAttribute("content", content));

    private static XElement Text(string tag, string text, string? kind = null) => new(
        tag,
        kind is null ? null : new XAttribute("class", kind),
        PlainText.Of(text).Replace('\uFFFE', '\uFFFD').Replace('\uFFFF', '\uFFFD'));
}
