using System.Collections.Concurrent;
using System.Net;
using Balancer.Host.Tests.Support;
using Balancer.Lab;
using PuppeteerSharp;

namespace Balancer.Host.Tests.Monitoring;

/// <summary>The page in Chromium. Screenshots go to artifacts/screenshots.</summary>
public sealed class DashboardTests
{
    private const string Hostile = "<img src=x onerror=alert(1)>\"'&\n\u001b";

    private readonly IPEndPoint _address = FakeHost.FreeAddress();
    private readonly ConcurrentQueue<string> _faults = [];
    private readonly ConcurrentQueue<string> _errors = [];

    private string Keys => $"api.dashboard = '{_address}'";

    [Fact]
    public async Task Page_WithTwoVms_DrawsThemAndTheirPast_AndKeepsANameAsText()
    {
        await using var browser = await LaunchAsync();
        await using var host = await ServedHost.StartAsync(new FakeHost(("busy", 336), (Hostile, 32)), 640, Keys);
        var page = await OpenAsync(browser);

        await UntilAsync(page, "count('#vms td a') == 2 && count('.u-legend th') == 4 && count('#decisions li')");

        const string AsText = "<img src=x onerror=alert(1)>\"'&\\u000a\\u001b";
        Assert.Contains(AsText, await TextsAsync(page, "#vms a"));
        Assert.Contains(AsText, await TextsAsync(page, ".u-legend th"));
        Assert.Contains(AsText, await TextsAsync(page, "#decisions a"));
        Assert.Matches(@"^\d{4}-\d\d-\d\d \d\d:", (await TextsAsync(page, "#decisions li"))[0]);
        await CheckLooksAsync(page, "2-vms");

        // With both bands clicked away, nothing is left of the stack.
        await page.EvaluateExpressionAsync(
            "[...document.querySelectorAll('.u-legend th')].slice(1, 3).map(label => label.click())");
        await UntilAsync(page, "document.querySelector('#pool-chart').ariaLabel.includes('add up to 0 MiB')");

        await page.EvaluateExpressionAsync("getSelection().selectAllChildren(document.querySelector('#decisions a'))");
        await host.SayAsync("set busy --max 300M");
        await UntilAsync(page, "text('#vms').includes('300 MiB')");
        Assert.NotEmpty(await page.EvaluateExpressionAsync<string>("getSelection().toString()"));

        await page.EvaluateExpressionAsync("document.querySelector('#vms a[href*=img]').click()");
        await UntilAsync(page, "count('#curve canvas') && count('#vm-chart canvas')");
        Assert.Equal([AsText], await TextsAsync(page, "#vm-name"));
        Assert.Empty(await page.QuerySelectorAllAsync("img"));
        await CheckLooksAsync(page, "one-vm");

        host.Service.Signal("KILL");
        await UntilAsync(page, "text('#warnings').includes('does not answer') && text('#mode') == 'no answer'");
    }

    [Fact]
    public async Task Page_ShowsAShortageOfADayAgo_AfterOneClick_AndItsCourseAfterTwo()
    {
        await using var browser = await LaunchAsync();
        var vms = new FakeHost();
        RecordedPast.WriteShortage(vms.PathOf("state"));
        await using var host = await ServedHost.StartAsync(vms, 1024, Keys);
        var page = await OpenAsync(browser);
        await UntilAsync(page, "document.body.dataset.state == 'live' && !count('#shortages li')");

        await page.ClickAsync("#periods a[href$='172800']");
        await UntilAsync(page, "/vm-37Short for 30 s.* 73% .* lent to vm-2/.test(text('#shortages'))");
        await page.ClickAsync("#shortages a");

        await UntilAsync(page, "text('#vm-name') == 'vm-37' && text('#vm-chart').includes('3 GiB')");
        await CheckLooksAsync(page, "past-shortage");
    }

    [Fact]
    public async Task Page_ShowsAPendingReservation_ASilentVm_AndAVmWithNoAgent_AsTheyAre()
    {
        await using var browser = await LaunchAsync();
        var vms = new FakeHost(("slow", 32));
        await using var blind = new FakeQemu(vms.PathOf("blind.qmp"), FakeHost.Full);
        await using var host = await ServedHost.StartAsync(vms, 1024, Keys);
        await host.SayAsync($"add blind --qmp {blind.Path}");
        await host.StatusAsync(status => status.Vms is [_, { HasActualBytes: true }]);
        var page = await OpenAsync(browser);

        blind.Distort = _ => "";
        await UntilAsync(page, "text('#vms').includes('unreachable')");
        await UntilAsync(page, "text('#totals').includes('2 VMs1 GiB') && text('#totals').includes('Unassigned0 MiB')");

        vms.Qemus["slow"].ShrinkPerSecond = Core.Sizes.ByteSize.FromMiB(4);
        await host.SayAsync("reserve 300M --no-wait");
        await UntilAsync(page, "/Reserved0 MiBFreed for a pending reservation.* of 300 MiB/.test(text('#totals'))");

        await page.EvaluateExpressionAsync("location.hash = 'vm=blind'");
        await UntilAsync(page, "text('#tracking') == 'No agent reports'");
    }

    [Fact]
    public async Task Page_With200Vms_ShowsWhoSuffersFirst_AndFindsAnyByName()
    {
        await using var browser = await LaunchAsync();
        var vms = new FakeHost(Enumerable.Range(1, 200).Select(number => ($"vm-{number}", 32 + (number * 37 % 300))));
        await using var host = await ServedHost.StartAsync(vms, poolMiB: 200 * 400, Keys);
        vms.Qemus["vm-150"].Distort = _ => "";
        vms.Guests["vm-77"].Use(FakeHost.Full * 8);
        var page = await OpenAsync(browser);

        await UntilAsync(page, "count('#vms td a') == 25 && text('#vms a') == 'vm-77'");
        await UntilAsync(page, "text('#vms').includes('vm-150unreachable') && count('#warnings li')");

        await UntilAsync(page, "text('.u-legend').includes('192 others')");
        await CheckLooksAsync(page, "200-vms");

        await page.EvaluateExpressionAsync("document.querySelector('#more').click()");
        await UntilAsync(page, "count('#vms td a') == 50");
        await page.TypeAsync("#filter", "vm-199");
        await UntilAsync(page, "count('#vms td a') == 1 && text('#vms a') == 'vm-199'");
    }

    [Theory]
    [InlineData("localhost:1234", HttpStatusCode.OK)]
    [InlineData("[::1]", HttpStatusCode.OK)]
    [InlineData("rebound.example", HttpStatusCode.Forbidden)]
    [InlineData("127.0.0.1.example", HttpStatusCode.Forbidden)]
    public async Task Server_GoesByTheHostHeader_AndChangesNothing(string header, HttpStatusCode expected)
    {
        await using var host = await ServedHost.StartAsync(new FakeHost(), 1024, Keys);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        (http.BaseAddress, http.DefaultRequestHeaders.Host) = (new Uri($"http://{_address}"), header);

        foreach (var path in (string[])["/", "/data/status", "/metrics"])
        {
            Assert.Equal(expected, (await http.GetAsync(path, Wait.Cancellation)).StatusCode);
        }

        Assert.False((await http.PostAsync("/balancer.v1.Control/Pause", null, Wait.Cancellation)).IsSuccessStatusCode);
    }

    private static Task<IBrowser> LaunchAsync() => Puppeteer.LaunchAsync(new LaunchOptions
    {
        ExecutablePath = Tools.Require("chromium"),
        Timeout = 120_000,

        // The sandbox refuses to run as root. No name resolves, so the browser reaches nothing but the page.
        Args = ["--no-sandbox", "--no-proxy-server", "--host-resolver-rules=\"MAP * ~NOTFOUND, EXCLUDE 127.0.0.1\""],
    });

    private static Task<string[]> TextsAsync(IPage page, string selector) => page.EvaluateFunctionAsync<string[]>(
        "(what) => [...document.querySelectorAll(what)].map((found) => found.textContent)", selector);

    private Task<bool> UntilAsync(IPage page, string condition) => Wait.ForAsync(
        () => page.EvaluateFunctionAsync<bool>(
            $$"""
            () => {
              const count = (what) => document.querySelectorAll(what).length;
              const text = (what) => document.querySelector(what)?.textContent ?? "";
              return !!({{condition}});
            }
            """),
        isMet => _errors.TryPeek(out var error) ? throw new InvalidOperationException(error) : isMet,
        condition);

    private async Task<IPage> OpenAsync(IBrowser browser)
    {
        var page = await browser.NewPageAsync();
        var origin = $"http://{_address}/";
        page.PageError += (_, error) => _errors.Enqueue(error.Message);
        page.Dialog += (_, _) => _faults.Enqueue("A dialog opened.");
        page.Console += (_, line) => Note(line.Message.Type == ConsoleType.Error, line.Message.Text);

        // The browser draws the icon of a date's field from an address of data.
        page.Request += (_, sent) =>
            Note(sent.Request.Url.Split(origin) is not ["", ..] && sent.Request.Url[..5] != "data:", sent.Request.Url);
        await page.GoToAsync(origin);
        return page;

        void Note(bool isFault, string text)
        {
            if (isFault)
            {
                _faults.Enqueue(text);
            }
        }
    }

    /// <summary>On a desk in the light and on a phone in the dark, nothing may be wider than the screen.</summary>
    private async Task CheckLooksAsync(IPage page, string name)
    {
        var directory = Directory.CreateDirectory(Path.Combine(LabPaths.Artifacts, "screenshots")).FullName;
        foreach (var (width, scheme, background) in new[] { (1200, "light", "244, 245"), (375, "dark", "17, 20") })
        {
            await page.SetViewportAsync(new ViewPortOptions { Width = width, Height = 800 });
            await page.EmulateMediaFeaturesAsync(
                [new() { MediaFeature = MediaFeature.PrefersColorScheme, Value = scheme }]);
            await page.EvaluateExpressionAsync("delete document.body.dataset.state");
            await UntilAsync(page, $"document.body.dataset.state == 'live' && document.body.scrollWidth <= {width}");
            await UntilAsync(page, $"getComputedStyle(document.body).backgroundColor.includes('{background}')");
            await page.ScreenshotAsync(Path.Combine(directory, $"{name}-{scheme}.png"), new() { FullPage = true });
        }

        Assert.Empty(_faults);
    }
}
