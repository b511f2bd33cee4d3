using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Balancer.Host.Tests.Support;
using Balancer.Lab.Processes;

namespace Balancer.Host.Tests.Monitoring;

public sealed partial class PrometheusTests : IDisposable
{
    private const string Hostile = "a\"b\\c\n} 1\u001b";

    private static readonly string Rules = Tools.InRepository("packaging/prometheus/vmbal.rules.yml");

    private readonly HttpClient _http = new(new SocketsHttpHandler { UseProxy = false });

    public void Dispose() => _http.Dispose();

    [Fact]
    public async Task Rules_FireForLastingFaultsAlone() => Assert.Contains(
        "SUCCESS",
        await ChildProcess.RunAsync(
            Program("promtool"),
            ["test", "rules", Tools.InRepository("tests/Balancer.Host.Tests/Monitoring/rules-test.yml")],
            "",
            Wait.Cancellation));

    [Fact]
    public async Task Metrics_PassPromtool_AndHoldEveryNameThatTheRulesAndTheManualUse()
    {
        var (promtool, page) = (Program("promtool"), FakeHost.FreeAddress());
        var keys = $"api.dashboard = '{page}'\nmode = 'observe'\napi.listen = '{FakeHost.FreeAddress()}'";
        await using var host = await ServedHost.StartAsync(new FakeHost((Hostile, 32)), 1024, keys);
        await host.StatusAsync(status => status.ObservedGain is not null);

        var metrics = await _http.GetStringAsync($"http://{page}/metrics", Wait.Cancellation);

        File.WriteAllText(host.Vms.PathOf("metrics"), metrics);
        await ChildProcess.RunAsync(
            "sh", ["-c", "$0 check metrics <$1", promtool, host.Vms.PathOf("metrics")], "", Wait.Cancellation);
        Assert.Subset(NamesIn(metrics), NamesIn(File.ReadAllText(Rules)));
        Assert.Equal(NamesIn(metrics), NamesIn(File.ReadAllText(Tools.InRepository("docs/monitoring.md"))));
    }

    [Fact]
    public async Task Prometheus_ScrapesOverTlsWithTheReadersToken_AndAnswersEachGrafanaQuery()
    {
        var (program, api, web) = (Program("prometheus"), FakeHost.FreeAddress(), FakeHost.FreeAddress());
        await using var host = await ServedHost.StartAsync(new FakeHost((Hostile, 32)), 1024, $"api.listen = '{api}'");
        File.WriteAllText(host.Vms.PathOf("prometheus.yml"), $"""
            global:
              scrape_interval: 1s
            rule_files: [{Rules}]
            scrape_configs:
              - job_name: vmbal
                scheme: https
                authorization:
                  credentials_file: state/api-read.token
                tls_config:
                  ca_file: state/api.crt
                static_configs:
                  - targets: ["{api}"]
            """);
        await using var prometheus = ChildProcess.Start(
            program,
            ["--config.file=prometheus.yml", "--storage.tsdb.path=data", $"--web.listen-address={web}"],
            host.Vms.PathOf(""));
        await Wait.UntilAsync(() => prometheus.Output.Contains("ready to receive") || prometheus.HasExited);

        var sizes = await Wait.ForAsync(() => QueryAsync("vmbal_vm_actual_bytes"), series => series.Count > 0);

        Assert.Equal("a\"b\\c\\u000a} 1\\u001b", (string?)sizes[0]!["metric"]!["vm"]);
        Assert.Equal("536870912", (string?)sizes[0]!["value"]![1]);
        var panels = JsonNode.Parse(File.ReadAllText(Tools.InRepository("packaging/grafana/vmbal.json")))!["panels"]!;
        foreach (var target in panels.AsArray().SelectMany(panel => panel!["targets"]!.AsArray()))
        {
            Assert.NotEmpty(await QueryAsync(((string)target!["expr"]!).Replace("$instance", $"{api}")));
        }

        async Task<JsonArray> QueryAsync(string query)
        {
            var url = $"http://{web}/api/v1/query?query={Uri.EscapeDataString(query)}";
            return JsonNode.Parse(await _http.GetStringAsync(url, Wait.Cancellation))!["data"]!["result"]!.AsArray();
        }
    }

    private static string Program(string name) => Tools.Require(Tools.InRepository($"artifacts/tools/usr/bin/{name}"));

    private static HashSet<string> NamesIn(string text) => [.. MetricName().Matches(text).Select(name => name.Value)];

    [GeneratedRegex("vmbal_[a-z_]+")]
    private static partial Regex MetricName();
}
