using System.CommandLine;
using System.Runtime.Versioning;
using Balancer.Agent.Cli;

namespace Balancer.Protocol.Tests.Tcp;

/// <summary>Only the command line is parsed; nothing is dialled.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class TcpOptionsTests : IDisposable
{
    private readonly string _key = Path.GetTempFileName();

    public TcpOptionsTests() => File.WriteAllText(_key, new string('a', 64));

    public void Dispose() => File.Delete(_key);

    [Theory]
    [InlineData("127.0.0.1:7702", true)]
    [InlineData("localhost:1", true)]
    [InlineData("[::1]:65535", true)]
    [InlineData("127.0.0.1", false)]
    [InlineData("7702", false)]
    [InlineData("::1", false)]
    [InlineData(":7702", false)]
    [InlineData("localhost:0", false)]
    [InlineData("localhost:65536", false)]
    [InlineData("http://localhost:7702", false)]
    public void Connect_AnAddress_NeedsAHostAndAPort(string address, bool isValid) =>
        Assert.Equal(isValid, Errors("--connect", address, "--credential-file", _key).Length == 0);

    [Fact]
    public void Options_OneWithoutTheOtherOrAMissingFile_AreAnError()
    {
        Assert.Contains("go together", Errors("--connect", "localhost:1"));
        Assert.Contains("go together", Errors("--credential-file", _key));
        Assert.Contains("no such file", Errors("--connect", "localhost:1", "--credential-file", _key + ".gone"));
        Assert.Contains("no such file", Errors("--connect", "localhost:1", "--credential-file", ""));
        Assert.Empty(Errors());
    }

    private static string Errors(params string[] arguments)
    {
        var root = new RootCommand();
        new TcpOptions().AddTo(root);
        return string.Join('\n', root.Parse(arguments).Errors.Select(error => error.Message));
    }
}
