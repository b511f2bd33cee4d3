using System.Text.RegularExpressions;
using Balancer.Adapter.Cli;
using Balancer.Lab.Processes;

namespace Balancer.Adapter.Tests;

public sealed partial class CommandTests
{
    [Theory]
    [InlineData("redis", "--min")]
    [InlineData("redis --min lots", "--min: ")]
    [InlineData("redis --min 2G --max 1G", "--max is less than --min")]
    [InlineData("redis --min 1G --max lots", "--max: ")]
    [InlineData("redis --min 1G --port 70000", "not a port")]
    [InlineData("mysql --min 1G --miss-cost NaNms", "not a time")]
    [InlineData("mysql --min 1G --password secret", "--password")]
    public async Task BadUsage_IsNamed(string line, string cause)
    {
        using var scratch = new ScratchDirectory();
        using var log = new StringWriter();
        string[] words = [.. line.Split(' '), "--socket", scratch.PathOf("none"), "--journal", scratch.PathOf("log")];

        Assert.Equal(2, await AdapterCommand.RunAsync(words, log, new CancellationToken(canceled: true)));

        Assert.Contains(cause, log.ToString());
    }

    [Theory]
    [InlineData("redis")]
    [InlineData("mysql")]
    public void SocketThatNoKernelTakes_IsRefused(string server)
    {
        string[] words = [server, "--min", "1G", "--socket", $"/{new string('x', 200)}"];

        var parsed = AdapterCommand.Create(TextWriter.Null, CancellationToken.None).Parse(words);

        Assert.Contains("at most 107 bytes", Assert.Single(parsed.Errors).Message);
    }

    [Fact]
    public void EachSampleOfTheManual_Parses()
    {
        var samples = Options().Matches(File.ReadAllText(Tools.InRepository("docs/applications.md")));

        Assert.NotEmpty(samples);
        Assert.All(samples, sample => Assert.Empty(
            AdapterCommand.Create(TextWriter.Null, CancellationToken.None).Parse(sample.Groups[1].Value).Errors));
    }

    [GeneratedRegex("OPTIONS=\"((?:redis|mysql|jvm) [^\"]*)\"")]
    private static partial Regex Options();
}
