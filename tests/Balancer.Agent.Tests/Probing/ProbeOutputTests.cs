using System.Text.Json;
using Balancer.Agent.Cli.Probing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Tests.Probing;

public sealed class ProbeOutputTests
{
    private static readonly GuestReport Report = new()
    {
        Size = ByteSize.FromMiB(512),
        Overhead = ByteSize.FromMiB(90),
        Floor = ByteSize.FromMiB(110),
        Uptime = TimeSpan.FromMinutes(1),
        Sources = ["damon"],
        Gaps = ["Reads of tmpfs are not seen."],
        Measurement = new Measurement
        {
            Curve = new MissCurve([new(ByteSize.Zero, 6400), new(ByteSize.FromMiB(64), 0)]),
            Price = new MissPrice(1, 0, 0.001, 0.001),
            WorkingSet = ByteSize.FromMiB(63),
            Confidence = 1,
        },
    };

    [Fact]
    public void Json_HasTheFixedFieldsWithSizesAsStrings()
    {
        using var output = new MemoryStream();

        ProbeJson.Write(output, Report);

        var json = JsonElement.Parse(output.ToArray());
        Assert.Equal("66060288", json.GetProperty("workingSetBytes").GetString());
        Assert.Equal("damon", json.GetProperty("sources")[0].GetString());
        Assert.Equal("67108864", json.GetProperty("points")[1].GetProperty("sizeBytes").GetString());
        Assert.Equal(6400, json.GetProperty("points")[0].GetProperty("missesPerSecond").GetDouble());
    }

    [Fact]
    public void Text_MarksTheWorkingSetAndSaysWhatIsMissing()
    {
        using var output = new StringWriter();

        ProbeText.Write(output, Report);

        var lines = output.ToString().Split('\n');
        var marked = Assert.Single(lines, line => line.Contains("working set fits", StringComparison.Ordinal));
        Assert.StartsWith("    65 MiB", marked);
        Assert.Contains("Missing       Reads of tmpfs are not seen.", lines);
    }
}
