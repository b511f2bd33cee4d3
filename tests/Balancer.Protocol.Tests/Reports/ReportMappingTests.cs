using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Protocol.Channels;
using Balancer.Protocol.Reports;
using Balancer.Protocol.Tests.Support;
using CsCheck;
using Google.Protobuf;
using Google.Protobuf.Reflection;

namespace Balancer.Protocol.Tests.Reports;

public sealed class ReportMappingTests
{
    private static readonly Dictionary<string, Action<V1.Report>> Faults = new()
    {
        ["size_bytes is zero"] = wire => wire.SizeBytes = 0,
        ["stall_share is above the limit of 1"] = wire => wire.StallShare = 1.01,
        ["confidence is above the limit of 1"] = wire => wire.Measurement.Confidence = 1.01,
        ["useful_share is below"] = wire => wire.Measurement.Price.UsefulShare = 0,
        ["seconds_saved is above the limit of 1"] = wire => wire.Elastic = new() { SecondsSaved = 2 },
        ["more than 16 containers"] = wire => wire.Containers.AddRange(Enumerable.Repeat(new V1.ContainerReport(), 17)),
        ["a container's name"] = wire => wire.Containers.Add(new V1.ContainerReport { Name = "\e[2J" }),
        ["busy_share is above the limit of 1"] = wire => wire.BusyShare = 1.01,
        ["idle has 33 entries"] = wire => wire.Idle.AddRange(Enumerable.Repeat(new V1.IdleMemory(), 31)),
        ["idle times do not rise at entry 2"] = wire => wire.Idle[1].IdleSeconds = 10,
        ["idle memory rises with a longer time at entry 2"] = wire => wire.Idle[0].IdleBytes = 0,
        ["has no price"] = wire => wire.Measurement.Price = null,
        ["has 0 points"] = wire => wire.Measurement.Points.Clear(),
        ["has 513 points"] = wire => SetPoints(wire, 513),
        ["sizes do not rise at point 2"] = wire => wire.Measurement.Points[1].SizeBytes = 0,
        ["misses rise with more memory at point 3"] = wire => wire.Measurement.Points[2].MissesPerSecond = 31,
        ["sources has 33 entries"] = wire => wire.Sources.AddRange(Enumerable.Repeat("a", 31)),
        ["an entry of gaps has 401 characters"] = wire => wire.Gaps.Add(new string('a', 401)),
        ["phase_counter has 65 characters"] = wire => wire.PhaseCounter = new string('a', 65),
        ["control character U+001B"] = wire => wire.PhaseCounter = "\e[2J",
        ["control character U+000A"] = wire => wire.Gaps.Add("one\ntwo"),
        ["control character U+009B"] = wire => wire.Sources.Add("\u009b2J"),
        ["control character U+202E"] = wire => wire.Gaps.Add("\u202eright to left"),
        ["control character U+2028"] = wire => wire.Gaps.Add("\u2028"),
    };

    public static TheoryData<string> Causes => [.. Faults.Keys];

    [Fact]
    public void Mapping_ThereAndBack_KeepsEveryField()
    {
        var sent = Samples.Report() with { Urgent = true, Burst = ByteSize.FromMiB(900) };

        var received = ReportReader.Read(V1.Report.Parser.ParseFrom(ReportWriter.Write(sent).ToByteArray()));

        Assert.Equal(sent.Measurement!.Curve.Points, received.Measurement!.Curve.Points);
        Assert.Equal(sent.Sources, received.Sources);
        Assert.Equal(sent.Gaps, received.Gaps);
        Assert.Equal(sent.Idle, received.Idle);
        received = received with { Idle = sent.Idle };
        var measurement = received.Measurement! with { Curve = sent.Measurement.Curve };
        Assert.Equal(sent, received with { Measurement = measurement, Sources = sent.Sources, Gaps = sent.Gaps });
    }

    [Fact]
    public void Mapping_NoMeasurementYet_StaysAbsent() =>
        Assert.Null(ReportReader.Read(ReportWriter.Write(Samples.Report() with { Measurement = null })).Measurement);

    [Fact]
    public void Mapping_NoAgesSamplesOrBusyShare_StayUnknown()
    {
        var full = Samples.Report();
        var sent = full with { Idle = [], BusyShare = null, Measurement = full.Measurement! with { Samples = null } };

        var received = ReportReader.Read(ReportWriter.Write(sent));

        Assert.Equal((0, null, null), (received.Idle.Count, received.BusyShare, received.Measurement!.Samples));
    }

    [Fact]
    public void Mapping_NoCommitLimitAndNoCountOfKills_StayUnknown()
    {
        var net = new SafetyNet { SwapFree = ByteSize.Zero, Anonymous = ByteSize.Zero };

        Assert.Equal(net, ReportReader.Read(ReportWriter.Write(Samples.Report() with { Net = net })).Net);
    }

    [Fact]
    public void Mapping_MoreCommittedThanAnyMachineHas_IsCutToTheLimit()
    {
        var (sent, vast) = (Samples.Report(), ByteSize.FromGiB(100 * 1024));
        var net = sent.Net! with { Committed = vast, CommitLimit = vast, CommitLimitPerByte = 1e7 };

        var received = ReportReader.Read(ReportWriter.Write(sent with { Net = net, Burst = vast }));

        Assert.Equal((65_536, 65_536), (received.Burst.GiB, received.Net!.Committed.GiB));
    }

    [Theory]
    [MemberData(nameof(Causes))]
    public void Read_FaultyReport_NamesTheCause(string cause)
    {
        var wire = Samples.Request().Report;
        Faults[cause](wire);

        Assert.Contains(cause, Refusal(wire), StringComparison.Ordinal);
    }

    // By reflection, so that a field added to the protocol without a check fails here.
    [Theory]
    [InlineData(double.NaN, "is not a number")]
    [InlineData(double.PositiveInfinity, "is infinite")]
    [InlineData(double.NegativeInfinity, "is infinite")]
    [InlineData(-1e-9, "is negative")]
    [InlineData(1e300, "is above the limit")]
    [InlineData(ulong.MaxValue, "is negative")]
    [InlineData(1UL << 60, "is above the limit")]
    public void Read_AbsurdValueInAnyField_NamesFieldAndCause(object value, string cause)
    {
        var wire = Samples.Request().Report;
        IMessage[] messages =
            [wire, wire.Net, wire.Idle[0], wire.Measurement, wire.Measurement.Price, wire.Measurement.Points[0]];
        var type = value is double ? FieldType.Double : FieldType.UInt64;
        foreach (var message in messages)
        {
            foreach (var field in message.Descriptor.Fields.InDeclarationOrder().Where(f => f.FieldType == type))
            {
                var valid = field.Accessor.GetValue(message);
                field.Accessor.SetValue(message, value);
                Assert.Contains($"{field.Name} {cause}", Refusal(wire), StringComparison.Ordinal);
                field.Accessor.SetValue(message, valid);
            }
        }
    }

    [Fact]
    public void Read_ReportAtEveryLimit_IsAcceptedAndFitsAMessage()
    {
        var widest = Enumerable.Repeat(new string('€', 1000), 100).ToArray();
        var wire = ReportWriter.Write(Samples.Report() with { Gaps = widest, Sources = widest });
        SetPoints(wire, ReportReader.MaxPoints);

        Assert.Equal(ReportReader.MaxPoints, ReportReader.Read(wire).Measurement!.Curve.Points.Count);
        Assert.InRange(new V1.StreamRequest { Report = wire }.CalculateSize(), 0, AgentProtocol.MaxMessageBytes);
    }

    [Fact]
    public void Write_AnyText_IsAccepted() => Seeded.Check(Gen.String[Gen.Char, 0, 600].Array[1, 40], texts =>
    {
        var wire = ReportWriter.Write(Samples.Report() with { Gaps = texts, Sources = texts, PhaseCounter = texts[0] });

        var received = ReportReader.Read(V1.Report.Parser.ParseFrom(wire.ToByteArray()));

        Assert.Equal(Math.Min(texts.Length, WireText.MaxEntries), received.Gaps.Count);
    });

    private static string Refusal(V1.Report wire) =>
        Assert.Throws<InvalidDataException>(() => ReportReader.Read(wire)).Message;

    private static void SetPoints(V1.Report wire, int count)
    {
        wire.Measurement.Points.Clear();
        wire.Measurement.Points.AddRange(Enumerable.Range(1, count)
            .Select(index => new V1.CurvePoint { SizeBytes = (ulong)index << 36, MissesPerSecond = 1 }));
    }
}
