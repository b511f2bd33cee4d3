using System.CommandLine;
using System.Globalization;
using System.Text;
using System.Text.Json;
using Balancer.Host.Cli;
using Balancer.Host.Cli.Tools;
using Balancer.Host.Tests.Support;
using Balancer.UserText;

namespace Balancer.Host.Tests.Traces;

/// <summary>One run of <c>vmbal curve</c>, through its command line.</summary>
internal sealed record CurveRun(int Status, string Output, string Error)
{
    /// <summary>References, distinct keys, then the misses at each size.</summary>
    public long[] Counts
    {
        get
        {
            Assert.Equal((ExitCode.Done, ""), (Status, Error));
            var json = JsonElement.Parse(Output);
            var misses = json.GetProperty("points").EnumerateArray().Select(point => Integer(point, "misses"));
            return [Integer(json, "references"), Integer(json, "distinct"), .. misses];
        }
    }

    public static async Task<CurveRun> OfAsync(params string[] arguments)
    {
        using StringWriter output = new(), error = new();
        var root = new RootCommand { CurveCommand.Create() };
        var status = await CommandRunner.RunAsync(root, ["curve", .. arguments], output, error);
        return new CurveRun(status, output.ToString(), error.ToString());
    }

    public static async Task<CurveRun> OnAsync(byte[] trace, string options)
    {
        using var scratch = new Scratch();
        await File.WriteAllBytesAsync(scratch.PathOf("trace"), trace);
        return await OfAsync([scratch.PathOf("trace"), .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);
    }

    public static Task<CurveRun> OnAsync(string trace, string options) =>
        OnAsync(Encoding.UTF8.GetBytes(trace), options);

    public void AssertFailed(string cause, int status = ExitCode.Failed)
    {
        Assert.Contains(cause, Error);
        Assert.Equal((status, ""), (Status, Output));
    }

    private static long Integer(JsonElement json, string name) =>
        long.Parse(json.GetProperty(name).GetString()!, CultureInfo.InvariantCulture);
}
