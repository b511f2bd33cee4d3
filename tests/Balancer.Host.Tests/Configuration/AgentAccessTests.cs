using System.Runtime.Versioning;
using System.Text;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.UserText.Toml;

namespace Balancer.Host.Tests.Configuration;

[UnsupportedOSPlatform("windows")]
public sealed class AgentAccessTests : IDisposable
{
    private const string Secret = "00112233445566778899aabbccddeeff00112233445566778899AABBCCDDEEFF";

    private readonly Scratch _scratch = new();

    public AgentAccessTests()
    {
        WriteKey("a.key", Secret + "\n", Encoding.ASCII);
        WriteKey("windows.key", Secret + "\r\n", Encoding.Unicode);
        WriteKey("short.key", Secret[2..], Encoding.ASCII);
        WriteKey("words.key", "z" + Secret[1..], Encoding.ASCII);
        WriteKey("huge.key", Secret + new string(' ', 2000), Encoding.ASCII);
        File.SetUnixFileMode(_scratch.Write("open.key", Secret), UnixFileMode.UserRead | UnixFileMode.OtherRead);
        File.CreateSymbolicLink(_scratch.PathOf("link.key"), "a.key");
        File.CreateSymbolicLink(_scratch.PathOf("broken.key"), "gone.key");
    }

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Read_EveryKey_IsTaken()
    {
        var (config, errors) = Read(
            "cid = 3\ncredential_file = 'link.key'\n[agents]\nlisten = '[::1]:7702'\nvsock = 'off'");

        Assert.Empty(errors);
        Assert.Equal(("[::1]:7702", false), ($"{config!.Agents.Listen}", config.Agents.UsesVsock));
        Assert.Equal(3u, config.Vms[0].Access.Cid);
        Assert.NotNull(config.Vms[0].Access.Credential);
        Assert.DoesNotContain(Secret[..16], $"{config.Vms[0]}", StringComparison.OrdinalIgnoreCase);
    }

    [Theory]
    [InlineData("cid = 0", "not a guest's vsock address")]
    [InlineData("cid = 2", "not a guest's vsock address")]
    [InlineData("cid = -3", "not a guest's vsock address")]
    [InlineData("cid = 4294967295", "not a guest's vsock address")]
    [InlineData("cid = 3\n[[vm]]\nname = 'b'\ncid = 3", "the same as on line 3")]
    [InlineData("credential_file = 'a.key'\n[[vm]]\nname = 'b'\ncredential_file = 'windows.key'", "the same as")]
    [InlineData("credential_file = 'gone.key'", "there is no such file")]
    [InlineData("credential_file = 'broken.key'", "there is no such file")]
    [InlineData("credential_file = '.'", "it is a directory")]
    [InlineData("credential_file = 'short.key'", "must hold 64 hexadecimal digits")]
    [InlineData("credential_file = 'words.key'", "must hold 64 hexadecimal digits")]
    [InlineData("credential_file = 'huge.key'", "must hold 64 hexadecimal digits")]
    [InlineData("credential_file = 'open.key'", "open to every user")]
    [InlineData("[agents]\nlisten = '7702'", "not an IP address and port")]
    [InlineData("[agents]\nvsock = 'yes'", "neither \"auto\" nor \"off\"")]
    public void Read_BadValue_NamesTheCauseAndNoSecret(string text, string cause)
    {
        var message = Assert.Single(Read(text).Errors).Message;

        Assert.Contains(cause, message);
        Assert.DoesNotContain(Secret[2..16], message);
    }

    private (HostConfig? Config, IReadOnlyList<ConfigError> Errors) Read(string text) =>
        ConfigReader.Read($"[[vm]]\nname = 'a'\n{text}", _scratch.PathOf(""));

    private void WriteKey(string name, string text, Encoding encoding)
    {
        File.WriteAllText(_scratch.PathOf(name), text, encoding);
        File.SetUnixFileMode(_scratch.PathOf(name), UnixFileMode.UserRead);
    }
}
