using Balancer.Adapter.Servers;
using Balancer.Adapter.Servers.Java;
using Balancer.Lab.Processes;

namespace Balancer.Adapter.Tests;

/// <summary>Against the real JVM that is first on the path.</summary>
public sealed class JvmTests : IDisposable
{
    private const string Source = """
        class Idle {
            static byte[][] data = new byte[2000][];

            public static void main(String[] arguments) throws Exception {
                java.util.Arrays.setAll(data, index -> new byte[60_000]);
                data = null;
                System.out.println("ready");
                Thread.sleep(600_000);
            }
        }
        """;

    private readonly ScratchDirectory _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("-XX:+UseZGC")]
    [InlineData("-XX:+UseG1GC")]
    public async Task IdleHeap_IsGivenBack_AndItsFlagsEndAsTheyWere(string collector)
    {
        await using var java = await StartAsync(collector, "-XX:ZUncommitDelay=1");
        using var observer = new JvmServer(_scratch.Root);
        var before = await observer.ReadAsync(Wait.Cancellation);
        await using var adapter = new RunningAdapter(new JvmServer(_scratch.Root), _scratch.PathOf("journal"), 32);

        adapter.SetRoom(-100);
        await adapter.UntilLoggedAsync("which freed");

        var shrunk = await observer.ReadAsync(Wait.Cancellation);
        Assert.NotEqual(before.Settings, shrunk.Settings);
        Assert.True(shrunk.Lost > TimeSpan.Zero);
        await adapter.StopAsync();
        Assert.Equal(before.Settings, (await observer.ReadAsync(Wait.Cancellation)).Settings);
    }

    [Theory]
    [InlineData("-XX:+UseSerialGC", "Only ZGC and G1")]
    [InlineData("-XX:+UseZGC", "ZUncommitDelay=1")]
    public async Task JvmThatWouldKeepItsMemory_IsLeftAlone_WithTheFix(string collector, string fix)
    {
        await using var java = await StartAsync(collector);
        using var server = new JvmServer(_scratch.Root);

        Assert.Contains(fix, (await server.ReadAsync(Wait.Cancellation)).Refusal);
    }

    [Fact]
    public async Task ProcessThatIsNoJvm_IsNeverSignalled()
    {
        await using var other = ChildProcess.Start("tail", ["-F", _scratch.PathOf("java")]);
        using var server = new JvmServer(_scratch.Root);

        var error = await Assert.ThrowsAsync<ServerException>(() => server.ReadAsync(Wait.Cancellation));

        Assert.Equal((true, false), (error.Message.StartsWith("No JVM", StringComparison.Ordinal), other.HasExited));
    }

    private async Task<ChildProcess> StartAsync(params string[] options)
    {
        var source = _scratch.PathOf("Idle.java");
        File.WriteAllText(source, Source);

        // With so large a heap, nothing but the adapter starts a collection once the garbage is there.
        string[] heap = ["-Xms16m", "-Xmx4g", "-XX:-ZProactive"];
        var java = ChildProcess.Start(Tools.Require("java"), [.. options, .. heap, "-XX:TieredStopAtLevel=1", source]);
        await Wait.UntilAsync(() => java.Output.Contains("ready"));
        return java;
    }
}
