using System.Security.Cryptography;
using System.Text;
using Balancer.Host.Tests.Fuzzing;
using Balancer.Protocol.Tcp;
using Balancer.Protocol.Tests.Support;
using CsCheck;

namespace Balancer.Protocol.Tests.Tcp;

/// <summary>The other end is written here from the manual, with the runtime's cryptography.</summary>
public sealed class TcpHandshakeTests
{
    private static readonly byte[] Secret = Samples.Noise(Credential.SecretLength);
    private static readonly Credential Key = new(Secret);
    private static readonly byte[] Hello = [.. "VMBT"u8, 1, .. Derive("id", [])[..16], .. new byte[32]];
    private static readonly SessionKeys Keys = new(Derive("a", []), Derive("a", []));

    [Fact]
    public async Task Accept_AgentAsDocumented_GivesTheDocumentedProofKeysAndRecords()
    {
        var agent = new ScriptedPeer(Hello) { Answer = answer => Derive("agent proof", [.. Hello, .. answer[..33]]) };

        var keys = await AcceptAsync(agent);
        byte[] transcript = [.. Hello, .. agent.Received[..33]];
        var wire = await SealAsync(keys, "one"u8.ToArray(), "two"u8.ToArray());

        Assert.Equal(Derive("host proof", transcript), agent.Received[33..]);
        Assert.Equal(Derive("agent key", transcript), keys.Receiving);
        using var cipher = new ChaCha20Poly1305(Derive("host key", transcript));
        var second = new byte[3];
        cipher.Decrypt([0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0], wire.AsSpan(23, 3), wire.AsSpan(26), second);
        Assert.Equal([19, 0, .. "two"u8], (byte[])[.. wire[21..23], .. second]);
    }

    [Fact]
    public async Task Accept_ReplayedOrReflectedProof_IsRefused()
    {
        var proof = Array.Empty<byte>();
        await AcceptAsync(new ScriptedPeer(Hello)
        {
            Answer = answer => proof = Derive("agent proof", [.. Hello, .. answer[..33]]),
        });

        await Assert.ThrowsAsync<InvalidDataException>(() => AcceptAsync(new ScriptedPeer([.. Hello, .. proof])));
        await Assert.ThrowsAsync<InvalidDataException>(
            () => AcceptAsync(new ScriptedPeer(Hello) { Answer = answer => answer[33..] }));
    }

    [Fact]
    public async Task Open_HostThatReplaysAnAnswer_IsRefusedAndGetsNoProof()
    {
        var answer = Array.Empty<byte>();
        var honest = new ScriptedPeer([]) { Answer = hello => answer.Length == 0 ? answer = AnswerTo(hello) : [] };
        await TcpHandshake.OpenAsync(honest, Key, Wait.Token);
        var replaying = new ScriptedPeer(answer);

        await Assert.ThrowsAsync<InvalidDataException>(() => TcpHandshake.OpenAsync(replaying, Key, Wait.Token));

        Assert.Equal(TcpHandshake.HelloLength, replaying.Received.Count);
        Assert.Equal(-1, honest.Received.ToArray().AsSpan().IndexOf(Secret.AsSpan(0, 8)));
    }

    // The peer signs the hello as it was before the damage, as a real agent behind a bad network would.
    [Fact]
    public Task Accept_DamagedHello_AdmitsOnlyTheUndamaged() => Fuzz.BothWaysAsync(
        Gen.Frequency<byte[]>((20, Fuzz.Around(Hello)), (1, Gen.Const(Hello))),
        cases: 2000,
        async hello =>
        {
            var agent = new ScriptedPeer(hello)
            {
                Answer = answer => Derive("agent proof", [.. Hello, .. answer.Take(33)]),
            };
            var error = await Record.ExceptionAsync(() => AcceptAsync(agent));
            Assert.True(error is null or InvalidDataException or IOException, $"{error}");
            Assert.Equal(hello.SequenceEqual(Hello), error is null);
            Assert.InRange(agent.Received.Count, 0, TcpHandshake.AnswerLength);
            return error is null;
        });

    [Fact]
    public Task Open_AnswerThatIsNotForItsHello_IsRefused() =>
        Fuzz.RunAsync(Fuzz.Around(AnswerTo(Hello)), cases: 1000, async answer =>
        {
            var host = new ScriptedPeer(answer);
            var error = await Record.ExceptionAsync(() => TcpHandshake.OpenAsync(host, Key, Wait.Token));
            Assert.True(error is InvalidDataException or IOException, $"{error}");
            Assert.Equal(TcpHandshake.HelloLength, host.Received.Count);
            return false;
        });

    [Fact]
    public async Task Read_DamagedRecords_GivesOnlyWhatWasSentAndInOrder()
    {
        byte[][] writes = [Samples.Noise(1), Samples.Noise(40), Samples.Noise(100)];
        var wire = await SealAsync(Keys, writes);
        var sent = writes.SelectMany(bytes => bytes).ToArray();

        // Whole records are among the words, so some cases repeat or move one.
        await Fuzz.BothWaysAsync(Fuzz.Around(wire, wire[..19], wire[19..77]), cases: 2000, async damaged =>
        {
            var (received, error) = await OpenAsync(damaged);
            Assert.True(error is null or InvalidDataException, $"{error}");
            Assert.Equal(sent.Take(received.Length), received);
            Assert.True(received.Length < sent.Length || damaged.AsSpan().StartsWith(wire));
            return error is null;
        });
        Assert.IsType<InvalidDataException>((await OpenAsync([.. wire[..19], .. wire])).Error);
    }

    [Theory]
    [InlineData(SealedStream.MaxPayload - 1)]
    [InlineData(SealedStream.MaxPayload)]
    [InlineData((3 * SealedStream.MaxPayload) + 1)]
    public async Task Read_WriteOfAnyLength_ArrivesWhole(int length)
    {
        var (received, error) = await OpenAsync(await SealAsync(Keys, Samples.Noise(length)));

        Assert.Null(error);
        Assert.Equal(Samples.Noise(length), received);
    }

    private static byte[] Derive(string purpose, byte[] context) =>
        HMACSHA256.HashData(Secret, (byte[])[.. Encoding.ASCII.GetBytes($"vmbal {purpose}\0"), .. context]);

    private static byte[] AnswerTo(byte[] hello) =>
        [1, .. new byte[32], .. Derive("host proof", [.. hello, 1, .. new byte[32]])];

    private static Task<SessionKeys> AcceptAsync(Stream agent) =>
        TcpHandshake.AcceptAsync(agent, id => id == Key.Id ? Key : null, Wait.Token);

    private static async Task<byte[]> SealAsync(SessionKeys keys, params byte[][] writes)
    {
        var peer = new ScriptedPeer([]);
        await using var stream = new SealedStream(peer, keys);
        foreach (var bytes in writes)
        {
            await stream.WriteAsync(bytes, Wait.Token);
        }

        return [.. peer.Received];
    }

    private static async Task<(byte[] Received, Exception? Error)> OpenAsync(byte[] wire)
    {
        using var received = new MemoryStream();
        await using var stream = new SealedStream(new ScriptedPeer(wire), Keys);
        var error = await Record.ExceptionAsync(() => stream.CopyToAsync(received, Wait.Token));
        return (received.ToArray(), error);
    }
}
