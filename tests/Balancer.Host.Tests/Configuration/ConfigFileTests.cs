using System.Text;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.UserText;

namespace Balancer.Host.Tests.Configuration;

public sealed class ConfigFileTests : IDisposable
{
    private const string Sample = "[[vm]]\nname = \"café\"\n";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("utf-8", "\uFEFF", "\r\n")]
    [InlineData("utf-8", "", "\r")]
    [InlineData("utf-16", "\uFEFF", "\r\n")]
    [InlineData("utf-16", "", "\n")]
    [InlineData("utf-16BE", "\uFEFF", "\n")]
    [InlineData("utf-16BE", "", "\n")]
    [InlineData("utf-32", "\uFEFF", "\n")]
    public void ReadText_AsEditorsSaveIt_IsTheSameText(string encoding, string mark, string lineEnd) =>
        Assert.Equal(Sample, Read(Encoding.GetEncoding(encoding).GetBytes(mark + Sample.Replace("\n", lineEnd))));

    [Fact]
    public void ReadText_LegacyCodePage_IsAnErrorInAValueButNotInAComment()
    {
        var (_, errors) = ConfigReader.Read(Read(Encoding.Latin1.GetBytes($"# größe\n{Sample}")), "/");

        var error = Assert.Single(errors);
        Assert.Equal(3, error.Line);
        Assert.Contains("Save the file as UTF-8", error.Message);
    }

    [Fact]
    public void ReadText_MissingHugeOrADirectory_IsBadUsageWithTheCause()
    {
        AssertRefused("no such file", () => TextFile.Read(_scratch.PathOf("absent")));
        AssertRefused("a directory", () => TextFile.Read(_scratch.PathOf("")));
        AssertRefused("larger than", () => Read(new byte[TextFile.MaxBytes + 1]));
    }

    private static void AssertRefused(string cause, Func<string> read)
    {
        var refusal = Assert.Throws<CommandException>(read);
        Assert.Contains(cause, refusal.Message);
        Assert.Equal(ExitCode.BadUsage, refusal.ExitCode);
    }

    private string Read(byte[] bytes)
    {
        File.WriteAllBytes(_scratch.PathOf("vmbal.toml"), bytes);
        return TextFile.Read(_scratch.PathOf("vmbal.toml"));
    }
}
