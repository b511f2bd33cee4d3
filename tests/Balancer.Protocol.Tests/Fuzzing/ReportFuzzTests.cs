using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Tests.Fuzzing;
using Balancer.Protocol.Reports;
using Balancer.Protocol.Tests.Support;
using Google.Protobuf;

namespace Balancer.Protocol.Tests.Fuzzing;

public sealed class ReportFuzzTests
{
    private static readonly double[] Extremes = [double.NaN, double.PositiveInfinity, -1, -0.0, double.Epsilon, 1e300];

    [Fact]
    public Task Read_DamagedReport_IsRefusedOrSafeToComputeWith() => Fuzz.BothWaysAsync(
        Fuzz.Around(Samples.Request().Report.ToByteArray(), [.. Extremes.Select(BitConverter.GetBytes)]),
        cases: 10_000,
        bytes =>
        {
            GuestReport report;
            try
            {
                report = ReportReader.Read(V1.Report.Parser.ParseFrom(bytes));
            }
            catch (Exception error) when (error is InvalidProtocolBufferException or InvalidDataException)
            {
                Assert.DoesNotContain(error.Message, char.IsControl);
                return false;
            }

            AssertSafe(report);
            return true;
        });

    private static void AssertSafe(GuestReport report)
    {
        ByteSize[] sizes = [report.Size, report.Overhead, report.Floor, report.Free, report.Burst];
        Assert.All(sizes, size => Assert.InRange(size.Bytes, 0, 1L << 46));
        Assert.InRange(report.StallShare, 0, 1);
        Assert.True(report.Uptime >= TimeSpan.Zero && report.MeasurementAge >= TimeSpan.Zero);
        Assert.DoesNotContain(string.Concat([report.PhaseCounter, .. report.Sources, .. report.Gaps]), char.IsControl);
        if (report.Measurement is not { Curve.Points: var points, Price: var price } measurement)
        {
            return;
        }

        double[] figures =
        [
            measurement.Confidence, measurement.ReferencesPerSecond, measurement.FirstReadsPerSecond,
            measurement.ReadAheadPerSecond, measurement.DirectReadsPerSecond, measurement.WorkingSet.Bytes,
            1 / price.UsefulShare, price.PaidMissesPerSecond, price.SecondsPerMiss, price.SecondsPerNewMiss,
            .. points.Select(point => point.MissesPerSecond),
        ];
        Assert.All(figures, figure => Assert.True(double.IsFinite(figure * figure) && !double.IsNegative(figure)));
        Assert.All(points.Zip(points.Skip(1)), step => Assert.True(
            step.First.Size < step.Second.Size && step.First.MissesPerSecond >= step.Second.MissesPerSecond));
    }
}
