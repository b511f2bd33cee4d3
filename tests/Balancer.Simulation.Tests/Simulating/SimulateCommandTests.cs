using System.CommandLine;
using System.Text;
using System.Text.Json;
using System.Xml.Linq;
using Balancer.Host.Cli;
using Balancer.Host.Cli.Tools;
using Balancer.Lab.Processes;
using Balancer.UserText;

namespace Balancer.Simulation.Tests.Simulating;

public sealed class SimulateCommandTests : IDisposable
{
    private const string Small = """
        title = "A <b> \u001b[31m"
        duration = "10s"
        [pool]
        size = "640MiB"
        [[vm]]
        name = "busy"
        memory = "512MiB"
        phases = [{ set = "300MiB", rate = 60000 }]
        [[vm]]
        name = "idle"
        memory = "512MiB"
        [[vm.phases]]
        set = "30MiB"
        rate = 0
        """;

    private readonly ScratchDirectory _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task It_plots_in_the_terminal_and_as_a_picture_and_text_stays_text()
    {
        var (status, output, error) = await RunAsync(Small, "--moves", "--plot", _scratch.PathOf("plot.svg"));

        Assert.Equal((ExitCode.Done, ""), (status, error));
        Assert.Contains("Simulated: 2 VMs in a pool of 640 MiB for 10 s", output);
        Assert.Matches(@"idle +▅{10} +320 MiB +█{10} +100%", output);
        Assert.Matches(@"\d s  busy: ", output);
        Assert.DoesNotContain('\u001b', output);
        var elements = XDocument.Load(_scratch.PathOf("plot.svg")).Descendants().ToList();
        Assert.Equal(8, elements.Count(element => element.Name.LocalName == "polyline"));
        Assert.Contains(elements, element => element.Value == @"A <b> \u001b[31m");
    }

    [Fact]
    public async Task Json_has_every_second_of_every_policy_asked_for()
    {
        var runs = await RunsAsync(Small, "--policy", "proxmox,vmbal");

        Assert.Equal(["proxmox", "vmbal"], runs.Select(run => run.GetProperty("policy").GetString()));
        var timeline = runs[0].GetProperty("vms")[0].GetProperty("timeline");
        Assert.Equal(10, timeline.GetArrayLength());
        Assert.Equal("335544320", timeline[9].GetProperty("actualBytes").GetString());
        Assert.True(runs[1].GetProperty("score").GetDouble() > runs[0].GetProperty("score").GetDouble());
    }

    /// <summary>The larger loop hits for its first second, and then runs at the disk's 5% of its rate.</summary>
    [Theory]
    [InlineData(40_000, 0.99, 1)]
    [InlineData(80_000, 0.12, 0.16)]
    public async Task A_trace_drives_a_guest(int pages, double leastSpeed, double mostSpeed)
    {
        var rows = Enumerable.Range(0, pages * 2).Select(row => $"{row},{row % pages}");
        File.WriteAllLines(_scratch.PathOf("t.csv"), ["time,page", .. rows]);
        var scenario = Small.Replace(
            "phases = [{ set = \"300MiB\",", "trace = \"t.csv\"\ntrace_column = \"page\"\nphases = [{");

        var runs = await RunsAsync(scenario, "--policy", "fixed");
        Assert.InRange(runs[0].GetProperty("vms")[0].GetProperty("speed").GetDouble(), leastSpeed, mostSpeed);
    }

    [Fact]
    public async Task All_errors_are_listed_with_their_lines()
    {
        var scenario = Small.Replace("\"10s\"", "\"0.5s\"").Replace("\"idle\"", "\"busy\"")
            .Replace("rate = 0", "rat = 0").Replace("\"640MiB\"", "640MiB");
        var (status, output, error) = await RunAsync(scenario);

        Assert.Equal((ExitCode.BadUsage, ""), (status, output));
        Assert.Equal(
            [
                "2: duration: \"0.5s\" is not a whole number of seconds, from 1 up.",
                "4: Text needs quotes: size = \"640MiB\".",
                "10: name: \"busy\" is already used on line 6.",
                "12: rate is missing. Add it, as in rate = 40000.",
                "14: Unknown key \"rat\". Did you mean \"rate\"?",
                "vmbal: The scenario has 5 errors.",
            ],
            error.Replace($"{_scratch.PathOf("scenario.toml")}:", "").TrimEnd().Split(Environment.NewLine));
    }

    [Theory]
    [InlineData("load = \"mapped\"", "is not one of anon, read, stream")]
    [InlineData("load = 1", "is not one of anon, read, stream")]
    [InlineData("hot_size = \"20%\"", "is for pattern = \"hotcold\"")]
    [InlineData("hold = \"9GiB\"", "more than 16 times")]
    [InlineData("operation_size = \"6KiB\"", "not a multiple of 4KiB")]
    [InlineData("cpu_speed = nan", "is not a number from 0.1 to 1000")]
    [InlineData("disk_iops = 0", "not a whole number from 1")]
    [InlineData("max = \"1GiB\"", "above memory")]
    [InlineData("min = \"1GiB\"", "above memory")]
    [InlineData("overhead = \"512MiB\"", "leaves nothing")]
    [InlineData("count = 5", "below the sum of the VMs' minimums")]
    [InlineData("count = 256", "from 1 to 256 VMs")]
    [InlineData("trace = \"none.txt\"", "none.txt does not exist")]
    [InlineData("trace = \"scenario.toml\"\ntrace_format = \"be32\"", "trace: ")]
    [InlineData("set = \"1GiB\"", "belongs under [[vm.phases]]")]
    public async Task A_bad_value_is_named(string line, string cause)
    {
        var (status, _, error) = await RunAsync(Small.Replace("name = \"busy\"", $"name = \"busy\"\n{line}"));
        Assert.Equal(ExitCode.BadUsage, status);
        Assert.Contains(cause, error);
    }

    [Fact]
    public async Task Too_much_work_and_an_unknown_policy_are_refused_at_once()
    {
        var tooLong = await RunAsync(Small.Replace("10s", "24h").Replace("60000", "100000000"));
        var unknown = await RunAsync(Small, "--policy", "proxmux");

        Assert.Equal((ExitCode.BadUsage, ExitCode.BadUsage), (tooLong.Status, unknown.Status));
        Assert.Contains("at most 1280s can be simulated", tooLong.Error);
        Assert.Contains("Did you mean \"proxmox\"?", unknown.Error);
    }

    private async Task<JsonElement[]> RunsAsync(string scenario, params string[] options)
    {
        var (status, output, error) = await RunAsync(scenario, ["--json", .. options]);
        Assert.Equal((ExitCode.Done, ""), (status, error));
        return [.. JsonElement.Parse(output).GetProperty("runs").EnumerateArray()];
    }

    private async Task<(int Status, string Output, string Error)> RunAsync(string scenario, params string[] options)
    {
        // As Notepad saves it.
        var path = _scratch.PathOf("scenario.toml");
        await File.WriteAllTextAsync(path, scenario.ReplaceLineEndings("\r\n"), Encoding.Unicode);
        using StringWriter output = new(), error = new();
        var root = new RootCommand { SimulateCommand.Create() };
        var status = await CommandRunner.RunAsync(root, ["simulate", path, .. options], output, error);
        return (status, output.ToString(), error.ToString());
    }
}
