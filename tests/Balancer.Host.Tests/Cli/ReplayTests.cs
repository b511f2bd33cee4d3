using System.Text.Json.Nodes;
using Balancer.Host.Cli;
using Balancer.Host.Tests.Support;
using Balancer.Simulation.Replays;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Cli;

public sealed class ReplayTests : IDisposable
{
    private const string Header = "time,full_bytes,need_bytes\n";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task TwoVmsThatTakeTurns_FitInLessThanAFixedSplitNeeds()
    {
        WriteTurns();

        var tried = JsonNode.Parse((await RunAsync("--pool", "9G", "--min", "512M", "--json")).Output)!;
        var found = JsonNode.Parse((await RunAsync("--find-pool", "--min", "512M", "--json")).Output)!;

        Assert.InRange((double)tried["score"]!, 0.99, 1);
        Assert.Equal(["=day", "night"], tried["vms"]!.AsArray().Select(vm => (string?)vm!["name"]));
        Assert.All(tried["vms"]!.AsArray(), vm => Assert.InRange((double)vm!["fixedSplitSpeed"]!, 0.5, 0.7));
        Assert.InRange(GiB(found["poolBytes"]), 7, 9);
        Assert.InRange(GiB(found["fixedSplitPoolBytes"]), 11.9, 12.3);
        Assert.Contains("They do not fit in 5 GiB", (await RunAsync("--pool", "5G")).Output);

        static double GiB(JsonNode? bytes) => double.Parse((string)bytes!, null) / FromGiB(1).Bytes;
    }

    [Fact]
    public async Task ASlowerDisk_CostsMore()
    {
        WriteTurns();

        var slow = JsonNode.Parse((await RunAsync("--pool", "9G", "--disk-speed", "1M", "--json")).Output)!;
        var usual = JsonNode.Parse((await RunAsync("--pool", "9G", "--json")).Output)!;

        Assert.True((double)slow["score"]! < (double)usual["score"]! - 0.02);
    }

    [Theory]
    [InlineData("Give either --pool SIZE or --find-pool")]
    [InlineData("minimums, which add up to 4 GiB", "--pool", "3G")]
    [InlineData("give no DIR with them", "--pool", "9G", "--since", "2d")]
    [InlineData("--skew must be a number", "--pool", "9G", "--skew", "NaN")]
    public async Task BadUsage_IsNamed(string cause, params string[] options)
    {
        WriteTurns();

        var outcome = await RunAsync(options);

        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(cause, outcome.Errors);
    }

    [Theory]
    [InlineData(Header + "600,2147483648,1073741824\n900,2147483648,0\n")]
    [InlineData("Export of \"db\r\n\r\nNeed bytes;Time;Full bytes;\r\n0;900;2.147.483.648;\r\n1073741824,0;600;;\r\n")]
    [InlineData("time\tfull_bytes\tneed_bytes\n1970-01-01 00:10\t2147483648\t\"1,073,741,824\"\n700\t1\t\n900\t1\t0")]
    [InlineData(Header + "600,2147483648,1073741824\n" + Header + "# gap\n600,1,1073741824\n9e2,1,0\n,,\n")]
    public void Csv_AsPeopleSaveIt_GivesTheSameReadings(string text)
    {
        var read = RecordingCsv.Read("db", new StringReader(text));

        Assert.Equal(FromGiB(2), read.Full);
        Assert.Equal([(600, 1), (900, 0)], read.Readings.Select(one => (one.At.ToUnixTimeSeconds(), one.Need.GiB)));
    }

    [Theory]
    [InlineData("", "no line at its top names the columns")]
    [InlineData(Header, "no readings")]
    [InlineData(Header + "01/02/2026,2147483648,5", "line 2: the time \"01/02/2026\" is neither")]
    [InlineData(Header + "1,2147483648,5\n1372629804000,1,5", "line 3: the time \"1372629804000\" is too large")]
    [InlineData(Header + "1,2147483648,5\n2,1,5\n3,1,-5", "line 4: need_bytes is \"-5\"")]
    [InlineData(Header + "1,2147483648,5\n1,2147483648,6", "line 3: an earlier line has another need")]
    [InlineData(Header + "1,2147483648,5\n2,\"1,5\n3,1,5\n", "line 3: a quote is never closed")]
    [InlineData(Header + "1,4096,2048", "its full size is only 4 KiB")]
    [InlineData(Header + "1,2147483648,5\n99999999,1,5", "span more than 400 days")]
    public async Task BadCsv_IsRefusedWithItsLine(string text, string cause)
    {
        _scratch.Write("db.CSV", text);

        var outcome = await RunAsync("--find-pool");

        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(cause, outcome.Errors);
    }

    [Fact]
    public async Task WithNoFolder_ItReplaysTheServicesRecord_InWhichAnUnknownNeedIsNotZero()
    {
        var vms = new FakeHost();
        RecordedPast.WriteShortage(vms.PathOf("state"));
        await using var host = await ServedHost.StartAsync(vms, 1024, "");

        var enough = await host.RunAsync("replay", "--pool", "130G");

        Assert.Contains("60 VMs with 240 GiB in all, for 10 min.\nThey fit in 130 GiB", enough.Output);
        Assert.Contains("no agent measured vm-37", enough.Errors);
        Assert.Contains("do not fit", await host.SayAsync("replay --pool 100G"));
    }

    /// <summary>Each of two VMs of 8 GiB needs 6 for half of the day, and 1 for the other.</summary>
    private void WriteTurns()
    {
        foreach (var (index, name) in ((string[])["=day", "night"]).Index())
        {
            var rows = Enumerable.Range(0, 48)
                .Select(hour => $"{hour * 3600},{8L << 30},{(hour / 12 % 2 == index ? 6L : 1L) << 30}\n");
            _scratch.Write($"{name}.csv", Header + string.Concat(rows));
        }
    }

    private async Task<Vmbal.Outcome> RunAsync(params string[] options)
    {
        using var output = new StringWriter();
        using var errors = new StringWriter();
        string[] arguments = ["replay", _scratch.PathOf(""), .. options];
        var exitCode = await CommandRunner.RunAsync(AllCommands.Create(), arguments, output, errors);
        return new Vmbal.Outcome(exitCode, output.ToString(), errors.ToString());
    }
}
