using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.UserText.Toml;
using CsCheck;

namespace Balancer.Host.Tests.Configuration;

public sealed partial class ConfigReaderTests
{
    private const string EveryKey = """
        mode = "observe"
        state_dir = "/var/lib/vmbal"
        [pool]
        size = "48GiB"
        max_slowdown = "none"
        follow_host = "off"
        zfs_cache = "Used"
        [api]
        socket = "api.sock"
        listen = "127.0.0.1:7700"
        dashboard = "localhost:7701"
        [[vm]]
        name = "db"
        qmp = "/run/db.qmp"
        channel = "unix:/run/db.agent"
        min = "2GiB"
        max = "16GiB"
        shares = 2_000
        boot_hold = "30s"
        """;

    [Fact]
    public void Read_EveryKey_GivesItsValue()
    {
        var config = Valid(EveryKey);

        Assert.Equal((true, ByteSize.FromGiB(48), null), (config.Observe, config.PoolSize, config.MaxSlowdown));
        Assert.Equal(("/etc/vmbal/api.sock", "/var/lib/vmbal"), (config.ApiSocket, config.StateDirectory));
        Assert.Equal((false, false), (config.FollowsHost, config.CountsZfsCacheAsFree));
        var settings = new StatedSettings
        {
            Min = ByteSize.FromGiB(2),
            Max = ByteSize.FromGiB(16),
            Shares = 2000,
            BootHold = TimeSpan.FromSeconds(30),
        };
        Assert.Equal(
            new VmConfig("db") { QmpSocket = "/run/db.qmp", ChannelSocket = "/run/db.agent", Settings = settings },
            Assert.Single(config.Vms));
        Assert.Equal((7700, 7701), (config.Api.Listen?.Port, config.Api.Dashboard?.Port));
    }

    [Fact]
    public void Read_SampleInTheManual_IsValidAndShowsTheDefaults()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "docs", "configuration.md"));

        var sample = Valid(TomlBlock().Match(manual).Groups[1].Value);

        var defaults = Valid("");
        Assert.Equal(["db", "web"], sample.Vms.Select(vm => vm.Name));
        Assert.Empty(sample.Warnings);
        Assert.Equal((defaults.MaxSlowdown, defaults.ApiSocket), (sample.MaxSlowdown, sample.ApiSocket));
        var stated = sample.Vms[0].Settings with { Min = null, Max = null };
        Assert.Equal(sample.Vms[1].Settings.WithDefaults(), stated.WithDefaults());
    }

    [Fact]
    public void Read_DottedKeysAndInlineTables_MeanTheSameAsHeaders()
    {
        var config = Valid("pool.size = '1G'\nvm = [{ name = 'a' }, { 'name' = 'b' }]");

        Assert.Equal(ByteSize.FromGiB(1), config.PoolSize);
        Assert.Equal(["a", "b"], config.Vms.Select(vm => vm.Name));
    }

    [Fact]
    public void Read_FaultsOfSyntaxAndMeaning_ListsEachOnceInOrder()
    {
        var errors = Errors("""
            [pool]
            size = 48GiB
            max_slowdown = "5
            [[vm]]
            name = db
            chanel = "/run/db.agent"
            min = "8G"
            max = "4G"
            """);

        Assert.Equal([2, 3, 5, 6, 7], errors.Select(error => error.Line));
        Assert.Equal("Text needs quotes: size = \"48GiB\".", errors[0].Message);
        Assert.Equal("Unknown key \"chanel\". Did you mean \"channel\"?", errors[3].Message);
        Assert.Equal("min (8 GiB) is above max (4 GiB, line 8).", errors[4].Message);
    }

    [Theory]
    [InlineData("mode = 'fast'", 1, "neither")]
    [InlineData("mode = true", 1, "must be text")]
    [InlineData("mode =\n", 1, "has no value")]
    [InlineData("mode = “observe”", 1, "straight quotes")]
    [InlineData("size = '4G'", 1, "belongs under [pool]")]
    [InlineData("[pool]\nmode = 'observe'", 2, "belongs at the top")]
    [InlineData("[pools]", 1, "Did you mean \"pool\"?")]
    [InlineData("[pool\nsize = '4G'", 1, "not valid TOML")]
    [InlineData("[[pool]]", 1, "single brackets")]
    [InlineData("[pool]\n[pool]", 2, "already set on line 1")]
    [InlineData("[pool]\nsize = '1G'\nsize = '2G'", 3, "already set on line 2")]
    [InlineData("[pool]\nsize = 4096", 2, "needs a unit")]
    [InlineData("[pool]\nmax_slowdown = 0.05", 2, "percent sign")]
    [InlineData("[pool]\nmax_slowdown = '101%'", 2, "at most 100%")]
    [InlineData("[pool]\nzfs_cache = 'yes'", 2, "neither \"free\" nor \"used\"")]
    [InlineData("[api]\nlisten = '7700'", 2, "address and port")]
    [InlineData("[api]\nlisten = '[::1]:1'\ndashboard = '[::1]:1'", 3, "already used on line 2")]
    [InlineData("[vm]\nname = 'a'", 1, "double brackets")]
    [InlineData("\n[[vm]]\nqmp = '/a'", 2, "has no name")]
    [InlineData("[[vm]]\nname = ' '", 2, "from 1 to 128")]
    [InlineData("[[vm]]\nname = 'a'\n[[vm]]\nname = 'a'", 4, "already used on line 2")]
    [InlineData("[[vm]]\nname = 'a'\nqmp = '/x/a'\nchannel = '/x/./a'", 4, "already used on line 3")]
    [InlineData("[[vm]]\nname = 'a'\nqmp = 'tcp:localhost:4444'", 3, "not the path of a Unix socket")]
    [InlineData("[[vm]]\nname = 'a'\nqmp = \"a\\u0000\"", 3, "control characters")]
    [InlineData("[[vm]]\nname = 'a'\nshares = 0", 3, "whole number")]
    [InlineData("[[vm]]\nname = 'a'\nboot_hold = '9999999999999999999999h'", 3, "at most 24h")]
    public void Read_OneFault_IsOneErrorOnItsLine(string text, int line, string cause)
    {
        var error = Assert.Single(Errors(text));

        Assert.Contains(cause, error.Message);
        Assert.Equal(line, error.Line);
    }

    [Fact]
    public void Read_SocketPath_IsLimitedInBytesNotCharacters()
    {
        Valid($"api.socket = '/{new string('a', 106)}'");

        Assert.Contains("at most 107", Assert.Single(Errors($"api.socket = '/{new string('é', 54)}'")).Message);
    }

    [Theory]
    [InlineData("[")]
    [InlineData("{a=")]
    public void Read_EndlessNesting_IsAnError(string opening) =>
        Assert.NotEmpty(Errors("mode = " + string.Concat(Enumerable.Repeat(opening, 100_000))));

    [Fact]
    public void Read_DamagedText_GivesAConfigurationOrErrors()
    {
        var damage = Gen.Select(Gen.Int[0, EveryKey.Length - 20], Gen.Int[0, 3], Gen.Char["[]{}=.,\"'\\#\n 0a\0"]);
        damage.Array[1, 5].Sample(
            edits =>
            {
                var text = edits.Aggregate(EveryKey, (before, edit) =>
                    before.Remove(edit.Item1, edit.Item2).Insert(edit.Item1, $"{edit.Item3}"));
                var (config, errors) = ConfigReader.Read(text, "/etc/vmbal");
                return (config is null) == (errors.Count > 0);
            },
            seed: "0000000000001",
            iter: 2000);
    }

    private static HostConfig Valid(string text)
    {
        var (config, errors) = ConfigReader.Read(text, "/etc/vmbal");
        Assert.Empty(errors);
        return config!;
    }

    private static IReadOnlyList<ConfigError> Errors(string text) => ConfigReader.Read(text, "/etc/vmbal").Errors;

    [GeneratedRegex("```toml\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex TomlBlock();
}
