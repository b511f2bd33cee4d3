using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Configuration;

public sealed class ConfigLocationTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Default_IsTheVariablesFile_OrTheInstalledOneIfItExists()
    {
        var installed = _scratch.Write("vmbal.toml", "");

        Assert.Equal(installed, ConfigLocation.Default(null, installed));
        Assert.Equal(installed, ConfigLocation.Default("", installed));
        Assert.Equal("other.toml", ConfigLocation.Default("other.toml", installed));
        Assert.Null(ConfigLocation.Default("none", installed));
        Assert.Null(ConfigLocation.Default(null, _scratch.PathOf("absent.toml")));
    }

    [Fact]
    public async Task EveryCommand_WithNoOption_FindsTheSameFile()
    {
        await using var qemu = new FakeQemu(_scratch.PathOf("a"), FromMiB(512));
        const string Text = """
            state_dir = "state"
            pool = { size = "450M", follow_host = "off" }
            api.socket = "api:1.sock"
            vm = [{ name = "a", qmp = "a", max = "300M", boot_hold = 0 }]
            """;
        var file = _scratch.Write("vmbal.toml", Text);
        using var service = Vmbal.StartBeside(file, "serve");
        await Wait.UntilAsync(() => qemu.Actual == FromMiB(300));

        Assert.Contains($"{file} is valid", (await RunAsync("check-config")).Output);
        Assert.Contains("VM a", (await RunAsync("doctor")).Output);
        Assert.Contains("deflate-on-oom=on,free-page-reporting=on", (await RunAsync("attach", "a", "--net")).Output);

        // A file that is half edited must not take the brake away.
        _scratch.Write("vmbal.toml", $"mode = observe\nchanel = 1\n{Text}");
        Assert.StartsWith("Paused", (await RunAsync("pause")).Output);

        _scratch.Write("vmbal.toml", Text);
        await service.SignalAsync("TERM");
        Assert.Contains("The pool of 450 MiB allows no more", (await RunAsync("restore")).Output);

        async Task<Vmbal.Outcome> RunAsync(params string[] arguments)
        {
            using var command = Vmbal.StartBeside(file, arguments);
            return await command.EndAsync();
        }
    }
}
