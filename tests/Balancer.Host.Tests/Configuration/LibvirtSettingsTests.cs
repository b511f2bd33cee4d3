using System.Xml.Linq;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;

namespace Balancer.Host.Tests.Configuration;

public sealed class LibvirtSettingsTests
{
    private static readonly StatedSettings FromFile = new() { Max = ByteSize.FromGiB(4), Shares = 1000 };

    [Fact]
    public void Merge_KeysInBothPlaces_TakesEachFromTheFileIfItIsThere()
    {
        var metadata = XElement.Parse("<v:settings xmlns:v='urn:vmbal:1' min='1G' max='8G' shares='5' boot_hold='9'/>");

        var merged = MetadataReader.Merge(FromFile, metadata);

        Assert.Equal((FromFile with { Min = ByteSize.FromGiB(1), BootHold = TimeSpan.FromSeconds(9) }, null), merged);
    }

    [Theory]
    [InlineData("<settings min='lots'/>", "min: ")]
    [InlineData("<settings min='2048'/>", "needs a unit")]
    [InlineData("<settings shares='0'/>", "shares: ")]
    [InlineData("<settings boot-hold='1s'/>", "Did you mean \"boot_hold\"?")]
    [InlineData("<settings min='6G'/>", "min (6 GiB) is above max (4 GiB)")]
    [InlineData("<settings><min>1G</min></settings>", "one empty element")]
    [InlineData("<vm min='1G'/>", "one empty element")]
    public void Merge_BadMetadata_NamesTheFaultAndUsesNoneOfIt(string metadata, string cause)
    {
        var (settings, problem) = MetadataReader.Merge(FromFile, XElement.Parse(metadata));

        Assert.Equal(FromFile, settings);
        Assert.Contains(cause, problem);
    }

    [Theory]
    [InlineData("libvirt.uri = 'qemu+ssh://host.invalid/system'", "this host's QEMU driver")]
    [InlineData("libvirt.uri = 'lxc:///'", "this host's QEMU driver")]
    [InlineData("libvirt.uri = 'qemu:///system'\nvm = [{ name = 'a', qmp = 'a' }]", "not both")]
    public void Read_UriThatCannotServe_IsRefused(string text, string cause) =>
        Assert.Contains(cause, Assert.Single(ConfigReader.Read(text, "/etc").Errors).Message);

    [Fact]
    public async Task Attach_WithABadVariableOrNoDaemon_SaysWhichInOneLine()
    {
        var badVariable = await Vmbal.RunOnAsync("nonsense", "attach", "a");
        var noDaemon = await Vmbal.RunAsync("attach", "a");

        Assert.Equal((2, 1), (badVariable.ExitCode, noDaemon.ExitCode));
        Assert.StartsWith("vmbal: LIBVIRT_DEFAULT_URI: ", badVariable.Errors);
        Assert.Matches("^vmbal: (Cannot reach libvirt|libvirt is not installed).*$", noDaemon.Errors);
    }
}
