using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;

namespace Balancer.Planning.Tests;

public partial class LayerTests
{
    [Theory]
    [InlineData(typeof(ByteSize))]
    [InlineData(typeof(PoolController))]
    public void CurvesAndPlanning_UseNoInputOutputOrClock(Type inLayer) => Assert.Empty(WaysOut(inLayer));

    [Fact]
    public void TheCheck_FindsWhatThisTestUses() => Assert.Contains("System.IO.File", WaysOut(typeof(LayerTests)));

    private static List<string> WaysOut(Type inLayer)
    {
        using var file = new PEReader(File.OpenRead(inLayer.Assembly.Location));
        var metadata = file.GetMetadataReader();
        var types = metadata.TypeReferences.Select(metadata.GetTypeReference)
            .Select(type => $"{metadata.GetString(type.Namespace)}.{metadata.GetString(type.Name)}");
        var libraries = inLayer.Assembly.GetReferencedAssemblies().Select(library => library.Name!)
            .Where(name => name.Split('.') is not (["System", ..] or ["Balancer", "Curves"]));
        return [.. types.Where(name => Outside().IsMatch(name)), .. libraries];
    }

    [GeneratedRegex(
        @"^System\.(IO\.|Net\.|Console$|DateTime|TimeProvider$|Diagnostics\.(Process|Stopwatch)|Threading\.T)")]
    private static partial Regex Outside();
}
