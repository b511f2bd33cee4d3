using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Protocol.Reports;
using Balancer.Protocol.Serial;
using Balancer.Protocol.Tcp;

namespace Balancer.Protocol.Tests.Support;

internal static class Samples
{
    /// <summary>A valid report with no field at its default but urgency and burst. Its uptime tells it apart.</summary>
    public static GuestReport Report(int uptimeSeconds = 1) => new()
    {
        Size = ByteSize.FromMiB(512),
        Overhead = ByteSize.FromMiB(40),
        Floor = ByteSize.FromMiB(90),
        Free = ByteSize.FromMiB(7),
        Net = new SafetyNet
        {
            SwapFree = ByteSize.FromMiB(200),
            Anonymous = ByteSize.FromMiB(50),
            Committed = ByteSize.FromMiB(70),
            CommitLimit = ByteSize.FromMiB(450),
            CommitLimitPerByte = 0.5,
            OomKills = 2,
            DeflatesOnOom = true,
        },
        Uptime = TimeSpan.FromSeconds(uptimeSeconds),
        MeasurementAge = TimeSpan.FromSeconds(2.5),
        StallShare = 0.25,
        BusyShare = 0.5,
        Idle = [new(TimeSpan.FromSeconds(10), ByteSize.FromMiB(90)), new(TimeSpan.FromHours(1), ByteSize.FromMiB(9))],
        Tracking = true,
        PhaseCounter = "software",
        Sources = ["damon", "tracefs"],
        Gaps = ["No PMU — so no TLB misses."],
        Measurement = new Measurement
        {
            Curve = new MissCurve([new(ByteSize.Zero, 900), new(ByteSize.FromMiB(1), 30), new(ByteSize.FromGiB(1), 0)]),
            Price = new MissPrice(0.75, 50, 0.005, 0.008),
            WorkingSet = ByteSize.FromMiB(300),
            Confidence = 0.9,
            Samples = 700,
            ReferencesPerSecond = 1000,
            FirstReadsPerSecond = 11,
            ReadAheadPerSecond = 12,
            DirectReadsPerSecond = 13,
        },
    };

    public static V1.StreamRequest Request(int uptimeSeconds = 1) =>
        new() { Report = ReportWriter.Write(Report(uptimeSeconds)) };

    public static V1.StreamRequest Hello(string version = "0.0.1") =>
        new() { Hello = new() { ProtocolVersion = 1, AgentVersion = version } };

    public static Credential Key(byte number) => new([.. Enumerable.Repeat(number, Credential.SecretLength)]);

    public static byte[] TcpHello(Credential key) =>
        [.. "VMBT"u8, 1, .. Convert.FromHexString(key.Id), .. new byte[32]];

    public static byte[] Encode(Frame frame)
    {
        var bytes = new byte[FrameFormat.MaxEncodedLength];
        return bytes[..FrameFormat.Encode(frame, bytes)];
    }

    public static byte[] Noise(int length)
    {
        var bytes = new byte[length];
        new Random(length).NextBytes(bytes);
        return bytes;
    }
}
