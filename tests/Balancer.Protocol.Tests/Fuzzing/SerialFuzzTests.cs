using Balancer.Host.Tests.Fuzzing;
using Balancer.Protocol.Serial;
using Balancer.Protocol.Tests.Support;
using CsCheck;

namespace Balancer.Protocol.Tests.Fuzzing;

public sealed class SerialFuzzTests
{
    private const long LiveNonce = 42;

    private static readonly byte[] Terms = SessionTerms.Supported.ToBytes();

    private static readonly Frame[] Conversation =
    [
        new(FrameKind.Hello, new(7, 0), 0, Terms),
        new(FrameKind.Welcome, new(7, 8), 0, Terms),
        new(FrameKind.Data, new(7, 8), 0, "~}VMBL"u8.ToArray()),
        new(FrameKind.Data, new(7, 8), 1, Samples.Noise(50)),
        new(FrameKind.Reset, default, 0, default),
    ];

    private static readonly Gen<byte[]> DamagedBytes = Fuzz.Around([.. Conversation.SelectMany(Samples.Encode)]);

    // Damage under a good checksum, which is what a hostile guest would send.
    private static readonly Gen<byte[]> OddFrames = Gen
        .Select(Gen.Byte[0, 5], Gen.Long[-1, 8], Gen.Long[-1, 8], Gen.UInt[0, 2], Fuzz.Around(Terms))
        .Select((kind, agent, host, sequence, payload) =>
            Samples.Encode(new Frame((FrameKind)kind, new(agent, host), sequence, payload)))
        .Array[1, 8]
        .Select(frames => frames.SelectMany(bytes => bytes).ToArray());

    [Fact]
    public Task Decode_DamagedBytes_GivesNoFrameThatWasNotSent() => Fuzz.BothWaysAsync(DamagedBytes, 3000, bytes =>
    {
        var frames = Decode(bytes);
        var sent = Conversation.Select(Samples.Encode).ToList();
        Assert.All(frames, frame => Assert.Contains(Samples.Encode(frame), sent));
        return frames.Count > 0;
    });

    [Fact]
    public Task Server_AfterAnyBytes_OpensASessionForTheLiveAgentAlone() =>
        Fuzz.BothWaysAsync(Gen.OneOf(DamagedBytes, OddFrames), 2000, async bytes =>
        {
            var hello = Samples.Encode(new Frame(FrameKind.Hello, new(LiveNonce, 0), 0, Terms));
            await using var guest = new ScriptedPeer([.. bytes, .. hello])
            {
                Answer = sent => Decode(sent) is [{ Kind: FrameKind.Welcome, Session.AgentNonce: LiveNonce } reply]
                    ? Samples.Encode(new Frame(FrameKind.Data, reply.Session, 0, "live"u8.ToArray()))
                    : [],
            };
            var (sessions, complaints) = (new List<Stream>(), 0);

            await new SerialServer(guest, sessions.Add, _ => complaints++).RunAsync(Wait.Token);

            using var session = new StreamReader(Assert.Single(sessions));
            Assert.Equal("live", await session.ReadToEndAsync(Wait.Token));
            return complaints == 0;
        });

    [Fact]
    public Task Client_OnStaleBytes_OpensNoSession() =>
        Fuzz.RunAsync(Gen.OneOf(DamagedBytes, OddFrames), 1000, async bytes =>
        {
            var opened = false;
            var error = await Assert.ThrowsAsync<IOException>(() => SerialClient.RunAsync(
                new ScriptedPeer(bytes), (_, _) => Task.FromResult(opened = true), TimeProvider.System, Wait.Token));

            Assert.Equal(("the host left the port", false), (error.Message, opened));
            return opened;
        });

    private static List<Frame> Decode(byte[] bytes) => [.. bytes.Select(new FrameDecoder().Push).OfType<Frame>()];
}
