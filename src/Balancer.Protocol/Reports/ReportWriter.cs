using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Protocol.Reports;

/// <summary>Puts a report on the wire. Text is tidied, so that an odd error message cannot cost the figures.</summary>
internal static class ReportWriter
{
    public static V1.Report Write(GuestReport report)
    {
        var wire = new V1.Report
        {
            SizeBytes = (ulong)report.Size.Bytes,
            OverheadBytes = (ulong)report.Overhead.Bytes,
            FloorBytes = (ulong)report.Floor.Bytes,
            FreeBytes = (ulong)report.Free.Bytes,
            Net = report.Net is { } net ? Write(net) : null,
            BurstBytes = Promised(report.Burst),
            UptimeSeconds = report.Uptime.TotalSeconds,
            Measurement = report.Measurement is { } measurement ? Write(measurement) : null,
            MeasurementAgeSeconds = report.MeasurementAge.TotalSeconds,
            StallShare = report.StallShare,
            Urgent = report.Urgent,
            Tracking = report.Tracking,
            PhaseCounter = WireText.Tidy(report.PhaseCounter, WireText.MaxNameLength),
            Elastic = report.Elastic is { } demand ? Write(demand) : null,
            Containers = { report.Containers.Select(Write) },
            Idle = { report.Idle.Select(Write) },
        };
        if (report.BusyShare is { } busy)
        {
            wire.BusyShare = busy;
        }

        wire.Sources.AddRange(Tidy(report.Sources, WireText.MaxNameLength));
        wire.Gaps.AddRange(Tidy(report.Gaps, WireText.MaxSentenceLength));
        return wire;
    }

    private static V1.SafetyNet Write(SafetyNet net)
    {
        var wire = new V1.SafetyNet
        {
            SwapFreeBytes = (ulong)net.SwapFree.Bytes,
            AnonymousBytes = (ulong)net.Anonymous.Bytes,
            CommittedBytes = Promised(net.Committed),
            CommitLimitPerByte = Math.Min(net.CommitLimitPerByte, ReportReader.MaxCommitLimitPerByte),
            DeflatesOnOom = net.DeflatesOnOom,
        };
        if (net.CommitLimit is { } limit)
        {
            wire.CommitLimitBytes = Promised(limit);
        }

        if (net.OomKills is { } kills)
        {
            wire.OomKills = (ulong)kills;
        }

        return wire;
    }

    /// <summary>A kernel may promise more than any machine has, and that must not cost the report.</summary>
    private static ulong Promised(ByteSize size) => (ulong)Math.Min(size.Bytes, ReportReader.MaxBytes);

    private static V1.IdleMemory Write(IdleMemory idle) =>
        new() { IdleSeconds = idle.For.TotalSeconds, IdleBytes = (ulong)idle.Size.Bytes };

    private static V1.ElasticDemand Write(ElasticDemand demand) => new()
    {
        FromSizeBytes = (ulong)demand.From.Bytes,
        HeldBytes = (ulong)demand.Held.Bytes,
        WantedBytes = (ulong)demand.Wanted.Bytes,
        SecondsSaved = demand.SecondsSaved,
    };

    private static V1.ContainerReport Write(ContainerReport container)
    {
        var wire = new V1.ContainerReport
        {
            Name = WireText.Tidy(container.Name, WireText.MaxSentenceLength),
            AnonymousBytes = (ulong)container.Anonymous.Bytes,
            CacheBytes = (ulong)container.Cache.Bytes,
            StallShare = container.StallShare,
            Measurement = container.Measurement is { } measurement ? Write(measurement) : null,
        };
        if (container.Protected is { } shielded)
        {
            wire.ProtectedBytes = (ulong)shielded.Bytes;
        }

        if (container.Limit is { } limit)
        {
            wire.LimitBytes = (ulong)limit.Bytes;
        }

        return wire;
    }

    private static V1.Measurement Write(Measurement measurement)
    {
        var wire = new V1.Measurement
        {
            Price = new V1.MissPrice
            {
                UsefulShare = measurement.Price.UsefulShare,
                PaidMissesPerSecond = measurement.Price.PaidMissesPerSecond,
                SecondsPerMiss = measurement.Price.SecondsPerMiss,
                SecondsPerNewMiss = measurement.Price.SecondsPerNewMiss,
            },
            WorkingSetBytes = (ulong)measurement.WorkingSet.Bytes,
            Confidence = measurement.Confidence,
            ReferencesPerSecond = measurement.ReferencesPerSecond,
            FirstReadsPerSecond = measurement.FirstReadsPerSecond,
            ReadAheadPerSecond = measurement.ReadAheadPerSecond,
            DirectReadsPerSecond = measurement.DirectReadsPerSecond,
        };
        if (measurement.Samples is { } samples)
        {
            wire.Samples = (ulong)samples;
        }

        wire.Points.Capacity = measurement.Curve.Points.Count;
        foreach (var (size, misses) in measurement.Curve.Points)
        {
            wire.Points.Add(new V1.CurvePoint { SizeBytes = (ulong)size.Bytes, MissesPerSecond = misses });
        }

        return wire;
    }

    private static IEnumerable<string> Tidy(IReadOnlyList<string> texts, int maxLength) =>
        texts.Take(WireText.MaxEntries).Select(text => WireText.Tidy(text, maxLength));
}
