using Balancer.Core.Sizes;
using CsCheck;

namespace Balancer.Host.Tests.Text;

public sealed class QuantitiesTests
{
    [Theory]
    [InlineData("4G")]
    [InlineData("4 GiB")]
    [InlineData(" 4gb ")]
    [InlineData("4Gi")]
    [InlineData("4\u00a0GiB")]
    [InlineData("4096m")]
    [InlineData("4194304K")]
    [InlineData("0.00390625T")]
    [InlineData("4294967296")]
    public void ParseSize_AsPeopleTypeIt_IsTheSameSize(string text) =>
        Assert.Equal(ByteSize.FromGiB(4), Quantities.ParseSize(text));

    [Theory]
    [InlineData("", "is not a size")]
    [InlineData("-4G", "is not a size")]
    [InlineData("1,5G", "Use a point")]
    [InlineData("4 gigs", "unknown unit")]
    [InlineData("50%", "unknown unit")]
    [InlineData("2048", "needs a unit")]
    [InlineData("16777216", "needs a unit")]
    [InlineData("0", "out of range")]
    [InlineData("99999999999999999999999G", "out of range")]
    public void ParseSize_BadOrAmbiguous_NamesTheCause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => Quantities.ParseSize(text)).Message);

    [Fact]
    public void ParseSize_AnyText_IsASizeInRangeOrAFormatError() =>
        Gen.String[Gen.Char["0123456789.,+-eEgGmMiB %\n"], 0, 24].Sample(
            text =>
            {
                var failure = Record.Exception(() => Assert.InRange(Quantities.ParseSize(text).MiB, 1, 1 << 30));
                return failure is null or FormatException;
            },
            seed: "0000000000001",
            iter: 2000);

    [Theory]
    [InlineData("120s")]
    [InlineData("120")]
    [InlineData("2 min")]
    [InlineData("120000ms")]
    public void ParseDuration_AsPeopleTypeIt_IsTheSameDuration(string text) =>
        Assert.Equal(TimeSpan.FromMinutes(2), Quantities.ParseDuration(text));

    [Theory]
    [InlineData("5%", 0.05)]
    [InlineData("0.5 %", 0.005)]
    [InlineData("0", 0)]
    public void ParsePercentage_Valid_IsAShare(string text, double share) =>
        Assert.Equal(share, Quantities.ParsePercentage(text));
}
