using System.Xml.Linq;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Configuration;

/// <summary>How the sources of settings combine, for a VM of 8 GiB.</summary>
public sealed class DefaultsTests
{
    private static readonly VmReading Reading = new(FromGiB(8), FromGiB(8), FromGiB(8));

    [Theory]
    [InlineData("", "", "", null, null)]
    [InlineData("min = '25%'", "", "", 2, null)]
    [InlineData("min = '25 %'", "min='3G'", "", 3, null)]
    [InlineData("min = '1G'", "min='12.5%' max='75%'", "min = '50%'", 4, 6)]
    [InlineData("min = '50%'", "", "max = '1G'", 1, 1)]
    [InlineData("max = '2G'", "min='50%'", "", 4, 4)]
    [InlineData("min = '16G', max = '32G'", "", "", 8, 8)]
    [InlineData("", "", "min = '50%', max = '2G'", 2, 2)]
    public void Limits_ComeFromTheStrongestSource_AndADefaultGivesWay(
        string defaults, string metadata, string table, int? minGiB, int? maxGiB)
    {
        var settings = Resolve(defaults, metadata, table, Reading);

        Assert.Equal((minGiB, maxGiB), (settings.Min?.GiB, settings.Max?.GiB));
    }

    [Fact]
    public void EveryKey_MayBeADefault_AndAVmMayTakeItBack()
    {
        const string Defaults = "swap = '4G', shares = 7, boot_hold = 9, balance = 'off'";

        var plain = Resolve(Defaults, "", "", Reading).WithDefaults();
        var own = Resolve(Defaults, "balance='on'", "swap = 'none'", Reading).WithDefaults();

        Assert.Equal((FromGiB(4), 7, 9, true), (plain.Swap, plain.Shares, plain.BootHold.Seconds, plain.OptsOut));
        Assert.Equal(plain with { Swap = Zero, OptsOut = false }, own);
    }

    [Fact]
    public void DefaultMinimum_UnderDynamicMemory_LeavesItToMinimumRam() =>
        Assert.Null(Resolve("min = '25%'", "", "", Reading with { Steering = Steering.DynamicMemory }).Min);

    [Theory]
    [InlineData("defaults.min = '0%'", "more than 0%")]
    [InlineData("defaults.min = '101%'", "at most 100%")]
    [InlineData("defaults.min = '12,5%'", "Use a point")]
    [InlineData("defaults.swap = '50%'", "unknown unit")]
    [InlineData("defaults = { min = '50%', max = '25%' }", "min (50%) is above max (25%")]
    [InlineData("defaults.qmp = 'a'", "belongs under [[vm]]")]
    [InlineData("[default]", "Did you mean \"defaults\"?")]
    [InlineData("[[defaults]]", "in single brackets")]
    public void BadDefaults_AreRefusedWithTheCause(string text, string cause) =>
        Assert.Contains(cause, Assert.Single(ConfigReader.Read(text, "/").Errors).Message);

    private static StatedSettings Resolve(string defaults, string metadata, string table, VmReading reading)
    {
        var keys = table == "" ? "" : $", {table}";
        var config = ConfigReader.Read($"defaults = {{ {defaults} }}\nvm = [{{ name = 'a'{keys} }}]", "/").Config!;
        var (own, problem) = MetadataReader.Merge(config.Vms[0].Settings, XElement.Parse($"<settings {metadata}/>"));
        Assert.Null(problem);
        return new SettingLayers(new(), own, config.Defaults).Resolve(reading, reading.FullSize);
    }
}
