using System.Text;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.UserText;
using CsCheck;

namespace Balancer.Host.Tests.Fuzzing;

/// <summary>What an operator types: quantities and the configuration.</summary>
public sealed class TextFuzzTests
{
    private const string Configuration = """
        mode = "observe" # A comment.
        pool = { size = "48GiB", max_slowdown = "5%" }
        api.socket = 'run/api.sock'

        [agents]
        listen = "127.0.0.1:7702"
        vsock = "auto"

        [[vm]]
        name = "d\u00e9b"
        qmp = "db.qmp"
        min = "2GiB"
        max = 17_179_869_184
        shares = 1000
        boot_hold = 1.5
        cid = 3

        [[vm]]
        name = '''web'''
        qmp = "web.qmp"
        channel = "web.agent"
        """;

    private static readonly byte[][] NumberWords = Words(
        "0", "9", ".", ",", "-", "+", "e9", "NaN", "∞", "٣", " ", "\n", "%", "TiB", "h", new string('9', 400));

    private static readonly byte[][] TomlWords = Words(
        "[", "]]", "{", "}", "\"", "'''", "\"\"\"", "\\", "\\u0000", "\\UFFFFFFFF", "\\ud800", "=", ".", ",", "#", "\n",
        "\r", "nan", "-inf", "0x", "1e999", "99999999999999999999", "1979-05-27T07:32:00Z", "9999-99-99", "true",
        "\n[[vm]]\n", "\n[vm.name]\n", "\n[]\n", "\uFEFF", "😀");

    [Fact]
    public Task ParseSize_DamagedText_IsInRangeOrRefused() => CheckAsync(
        ["4GiB", "1.5 tb", "67108864"], text => Assert.InRange(Quantities.ParseSize(text).Bytes, 1 << 20, 1L << 50));

    [Fact]
    public Task ParseDuration_DamagedText_IsInRangeOrRefused() => CheckAsync(
        ["120s", "23.5 hours", "250ms"], text => Assert.InRange(Quantities.ParseDuration(text).TotalHours, 0, 24));

    [Fact]
    public Task ParsePercentage_DamagedText_IsInRangeOrRefused() =>
        CheckAsync(["5%", "99.9 %"], text => Assert.InRange(Quantities.ParsePercentage(text), 0, 1));

    [Theory]
    [InlineData("utf-8", 3000)]
    [InlineData("utf-16", 300)]
    public async Task ReadConfiguration_DamagedFile_GivesSoundSettingsOrErrorsWithLines(string encoding, int cases)
    {
        using var scratch = new Scratch();
        var path = scratch.PathOf("vmbal.toml");
        var files = Fuzz.Around(Encoding.GetEncoding(encoding).GetBytes(Configuration), TomlWords);
        await Fuzz.BothWaysAsync(files, cases, bytes =>
        {
            File.WriteAllBytes(path, bytes);
            var text = TextFile.Read(path);

            var (config, errors) = ConfigReader.Read(text, scratch.PathOf(""));

            Assert.Equal(config is null, errors.Count > 0);
            Assert.All(errors, error => Assert.InRange(error.Line, 1, text.Count('\n') + 1));
            var vms = config?.Vms ?? [];
            Assert.Distinct(vms.Select(vm => vm.Name));
            Assert.All(vms, vm => Assert.False(vm.Name == "" || vm.Settings.Min > vm.Settings.Max));
            return config is not null;
        });
    }

    private static byte[][] Words(params string[] words) => [.. words.Select(Encoding.UTF8.GetBytes)];

    private static Task CheckAsync(string[] valid, Action<string> parseAndCheck) => Fuzz.BothWaysAsync(
        Gen.OneOf([.. Words(valid).Select(bytes => Fuzz.Around(bytes, NumberWords))]),
        cases: 3000,
        bytes =>
        {
            var text = Encoding.UTF8.GetString(bytes);
            try
            {
                parseAndCheck(text);
                return true;
            }
            catch (FormatException refusal)
            {
                Assert.StartsWith($"\"{text}\" ", refusal.Message, StringComparison.Ordinal);
                return false;
            }
        });
}
