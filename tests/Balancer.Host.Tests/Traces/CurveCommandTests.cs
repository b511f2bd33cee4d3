using System.Diagnostics;
using System.Text.Json;
using System.Xml.Linq;
using Balancer.Host.Tests.Support;
using Balancer.UserText;

namespace Balancer.Host.Tests.Traces;

public sealed class CurveCommandTests
{
    private const string Trace = "7\n8\n9\n7\n9\n";

    [Fact]
    public async Task Json_HasTheFixedFields_WithIntegersAsStrings()
    {
        var expected = JsonElement.Parse("""
            { "references": "5", "distinct": "3", "points": [
                { "size": "2", "misses": "4", "missRatio": 0.8 },
                { "size": "0", "misses": "5", "missRatio": 1 },
                { "size": "256", "misses": "3", "missRatio": 0.6 } ] }
            """);

        var run = await CurveRun.OnAsync(Trace, "--json --sizes 2,0 --sizes 1MiB");

        Assert.True(JsonElement.DeepEquals(expected, JsonElement.Parse(run.Output)), run.Output);
    }

    [Fact]
    public async Task Text_NoSizes_ShowsPlotAndTableUpToAllKeys()
    {
        var run = await CurveRun.OnAsync(Trace, "");

        Assert.StartsWith("5 references to 3 pages; exact", run.Output);
        Assert.Contains("100% │█", run.Output);
        Assert.Matches(@"3 +12 KiB +3 +60.00%\s*$", run.Output);
    }

    [Fact]
    public async Task Plot_NameWithMarkup_StaysText()
    {
        using var scratch = new Scratch();

        await CurveRun.OfAsync(scratch.Write("<a>&\u0001", Trace), "--sizes", "1,3", "--plot", scratch.PathOf("c.svg"));

        var elements = XElement.Load(scratch.PathOf("c.svg")).Elements().ToLookup(element => element.Name.LocalName);
        Assert.Contains("<a>&\\u0001", elements["text"].Select(text => text.Value));
        Assert.Equal(2, elements["circle"].Count());
    }

    [Theory]
    [InlineData("--samples 500")]
    [InlineData("--sample-rate 0.1")]
    public async Task Sampling_SameSeed_RepeatsAndAnotherDiffers(string sampling)
    {
        var random = new Random(1);
        var trace = string.Join('\n', Enumerable.Range(0, 50_000).Select(_ => random.Next(5000)));
        async Task<long[]> Run(int seed) =>
            (await CurveRun.OnAsync(trace, $"--json --sizes 2500 {sampling} --seed {seed}")).Counts;

        Assert.Equal(await Run(1), await Run(1));
        Assert.NotEqual(await Run(1), await Run(2));
    }

    [Fact]
    public async Task Sampling_AlmostNoKeys_Warns() =>
        Assert.Contains("only 0 keys", (await CurveRun.OnAsync(Trace, "--sample-rate 1e-9")).Error);

    [Theory]
    [InlineData("--sizes 10,x", "\"x\" is not a number of pages")]
    [InlineData("--sizes -5", "\"-5\"")]
    [InlineData("--sizes 10,000", "\"000\"")]
    [InlineData("--sizes 10k", "\"10k\"")]
    [InlineData("--sizes 9223372036854775807", "--sizes")]
    [InlineData("--format parquet", "not one of lines, csv, arc")]
    [InlineData("--format arc --column 1", "--column is for CSV")]
    [InlineData("--format be32 --separator ,", "--separator is for text")]
    [InlineData("--column 0", "number from 1")]
    [InlineData("--sample-rate 0", "above 0")]
    [InlineData("--sample-rate 1.5", "at most 1")]
    [InlineData("--sample-rate NaN", "above 0")]
    [InlineData("--samples 0", "from 1")]
    [InlineData("--samples 10 --sample-rate 0.1", "not both")]
    [InlineData("--plot curve.png", ".svg")]
    public async Task BadUsage_ExitsWithTwo(string options, string cause) =>
        (await CurveRun.OnAsync(Trace, options)).AssertFailed(cause, ExitCode.BadUsage);

    [Fact]
    public async Task BadPath_IsNamed()
    {
        using var scratch = new Scratch();

        (await CurveRun.OfAsync(scratch.PathOf("absent"))).AssertFailed("absent: no such file");
        (await CurveRun.OfAsync(scratch.PathOf(""))).AssertFailed("is a directory");
        (await CurveRun.OnAsync(Trace, $"--plot {scratch.PathOf("absent/c.svg")}")).AssertFailed("no such directory");
    }

    [Fact]
    public async Task StandardInput_FromAPipe_IsRead()
    {
        var program = Path.Combine(AppContext.BaseDirectory, "vmbal.dll");
        var host = Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";
        using var process = Process.Start(new ProcessStartInfo(host, [program, "curve", "-", "--json", "--sizes=2"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;

        await process.StandardInput.WriteAsync(Trace);
        process.StandardInput.Close();
        var cancellation = TestContext.Current.CancellationToken;
        var output = await process.StandardOutput.ReadToEndAsync(cancellation);
        var error = await process.StandardError.ReadToEndAsync(cancellation);
        await process.WaitForExitAsync(cancellation);

        Assert.Equal([5, 3, 4], new CurveRun(process.ExitCode, output, error).Counts);
    }
}
