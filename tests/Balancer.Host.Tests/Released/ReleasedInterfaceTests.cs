using System.CommandLine;
using System.CommandLine.Completions;
using System.Text.Json;
using System.Text.RegularExpressions;
using Balancer.Agent.Cli;
using Balancer.Agent.Cli.Probing;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Cli;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;

namespace Balancer.Host.Tests.Released;

/// <summary>
/// Scripts, files and alerts that were written for a release must keep working. The folder of that release lists what
/// it offered, and is never edited. Today's programs may offer more.
/// </summary>
public sealed partial class ReleasedInterfaceTests : IDisposable
{
    private static readonly string Folder = Tools.InRepository("tests/Balancer.Host.Tests/Released/0.1.0");

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void EachCommandFlagAndChoice_IsStillThere() => AssertOffered(
        "commands.txt",
        [
            .. UsesOf(AllCommands.Create(), "vmbal", []),
            .. UsesOf(AgentCommand.Create(CancellationToken.None), "vmbal-agent", []),
        ]);

    [Fact]
    public async Task EachFieldOfCurve_IsStillPrinted() =>
        AssertOffered("curve-json.txt", FieldsOf(await RunAsync("curve", _scratch.Write("t", "1\n2\n1\n"), "--json")));

    [Fact]
    public async Task EachFieldOfSimulate_IsStillPrinted()
    {
        var scenario = Tools.InRepository("scenarios/sudden-need.toml");

        AssertOffered("simulate-json.txt", FieldsOf(await RunAsync("simulate", scenario, "-p", "vmbal", "--json")));
    }

    [Fact]
    public void EachFieldOfProbe_IsStillPrinted()
    {
        var size = ByteSize.FromMiB(64);
        var measurement = new Measurement
        {
            Curve = new MissCurve([new(ByteSize.Zero, 6400), new(size, 0)]),
            Price = new MissPrice(1, 0, 0.001, 0.001),
            WorkingSet = size,
            Confidence = 1,
        };
        var report = new GuestReport
        {
            Size = size,
            Overhead = size,
            Floor = size,
            Uptime = TimeSpan.FromMinutes(1),
            PhaseCounter = "software",
            Sources = ["damon"],
            Gaps = ["Reads of tmpfs are not seen."],
            Measurement = measurement,
            Containers = [new ContainerReport("db", size, size, 0) { Measurement = measurement }],
        };
        using var output = new MemoryStream();

        ProbeJson.Write(output, report);

        AssertOffered("probe-json.txt", FieldsOf(JsonElement.Parse(output.ToArray()), ""));
    }

    [Theory]
    [InlineData("qemu.toml")]
    [InlineData("libvirt.toml")]
    [InlineData("proxmox.toml")]
    [InlineData("hyperv.toml")]
    public void EachKeyOfTheConfiguration_IsStillTaken(string file)
    {
        var secret = _scratch.Write("db.secret", new string('7', 64));
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(secret, UnixFileMode.UserRead);
        }

        Assert.Empty(ConfigReader.Read(Read(file), _scratch.PathOf("")).Errors);
    }

    [Fact]
    public async Task EachKeyOfAScenario_IsStillTaken()
    {
        _scratch.Write("pages.csv", $"page\n{string.Join('\n', Enumerable.Range(1, 5000))}");

        var output = await RunAsync("simulate", _scratch.Write("all.toml", Read("scenario.toml")), "-p", "fixed");

        Assert.Contains("patterned-2", output);
    }

    [Fact]
    public async Task EachMetric_IsStillThereWithItsLabels()
    {
        var page = FakeHost.FreeAddress();
        var keys = $"api.dashboard = '{page}'\nmode = 'observe'";
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        await using var host = await ServedHost.StartAsync(new FakeHost(("db", 32)), 1024, keys);
        await host.StatusAsync(status => status.ObservedGain is not null && status.Vms[0].HasTargetBytes);

        var metrics = await http.GetStringAsync($"http://{page}/metrics", Wait.Cancellation);

        AssertOffered("metrics.txt", Series().Matches(metrics).Select(series => string.Join(
            ' ', [series.Groups["name"].Value, .. series.Groups["label"].Captures.Select(one => one.Value).Order()])));
    }

    private static string Read(string file) => File.ReadAllText(Path.Combine(Folder, file));

    private static void AssertOffered(string file, IEnumerable<string> offered)
    {
        var released = Read(file).Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.NotEmpty(released);
        Assert.Empty(released.Except(offered));
    }

    private static async Task<string> RunAsync(params string[] arguments)
    {
        using StringWriter output = new(), errors = new();
        var exitCode = await CommandRunner.RunAsync(AllCommands.Create(), arguments, output, errors, Wait.Cancellation);
        Assert.True(exitCode == 0, errors.ToString());
        return output.ToString();
    }

    private static IEnumerable<string> UsesOf(Command command, string path, IEnumerable<Option> inherited)
    {
        List<Option> options = [.. command.Options, .. inherited.Where(option => option.Recursive)];
        return
        [
            path,
            .. command.Arguments.Select((_, index) => $"{path} ARGUMENT {index + 1}"),
            .. options.SelectMany(UsesOf).Select(use => $"{path} {use}"),
            .. command.Subcommands.SelectMany(child => UsesOf(child, $"{path} {child.Name}", options)),
        ];
    }

    private static IEnumerable<string> UsesOf(Option option)
    {
        var choices = option.HelpName?.Split('|')
            ?? option.GetCompletions(CompletionContext.Empty).Select(choice => choice.Label);
        string[] values = option.Arity.MinimumNumberOfValues == 0 ? [""] : ["VALUE", .. choices];
        return option.Aliases.Append(option.Name).SelectMany(_ => values, (name, value) => $"{name} {value}".TrimEnd());
    }

    private static IEnumerable<string> FieldsOf(string json) => FieldsOf(JsonElement.Parse(json), "");

    private static IEnumerable<string> FieldsOf(JsonElement json, string path) => json.ValueKind switch
    {
        JsonValueKind.Object => json.EnumerateObject().SelectMany(one => FieldsOf(one.Value, $"{path}.{one.Name}")),
        JsonValueKind.Array => json.EnumerateArray().SelectMany(item => FieldsOf(item, $"{path}[]")),
        var kind => [$"{path.TrimStart('.')} {kind}"],
    };

    [GeneratedRegex("""^(?<name>vmbal_\w+)([{,](?<label>\w+)="[^"]*")*""", RegexOptions.Multiline)]
    private static partial Regex Series();
}
