using System.Text.Json;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Cli.Probing;

/// <summary>The probe's result for programs. As in protobuf's JSON, 64-bit integers are strings.</summary>
internal static class ProbeJson
{
    public static void Write(Stream output, GuestReport report)
    {
        var measurement = report.Measurement!;
        using (var json = new Utf8JsonWriter(output, new JsonWriterOptions { Indented = true }))
        {
            json.WriteStartObject();
            json.WriteSize("workingSetBytes", measurement.WorkingSet);
            json.WriteSize("sizeBytes", report.Size);
            json.WriteSize("overheadBytes", report.Overhead);
            json.WriteSize("floorBytes", report.Floor);
            json.WriteNumber("confidence", measurement.Confidence);
            json.WriteString("samples", $"{measurement.Samples ?? 0}");
            json.WriteNumber("stallShare", report.StallShare);
            json.WriteNumber("referencesPerSecond", measurement.ReferencesPerSecond);
            json.WriteNumber("capacityMissesPerSecond", measurement.Price.PaidMissesPerSecond);
            json.WriteNumber("firstReadsPerSecond", measurement.FirstReadsPerSecond);
            json.WriteNumber("readAheadPerSecond", measurement.ReadAheadPerSecond);
            json.WriteNumber("directReadsPerSecond", measurement.DirectReadsPerSecond);
            json.WriteNumber("usefulShare", measurement.Price.UsefulShare);
            json.WriteNumber("secondsPerMiss", measurement.Price.SecondsPerMiss);
            json.WriteNumber("secondsPerNewMiss", measurement.Price.SecondsPerNewMiss);
            json.WriteString("phaseCounter", report.PhaseCounter);
            json.WriteTexts("sources", report.Sources);
            json.WriteTexts("gaps", report.Gaps);
            json.WritePoints(measurement.Curve);
            json.WriteIdle(report.Idle);
            json.WriteContainers(report.Containers);
            json.WriteEndObject();
        }

        output.WriteByte((byte)'\n');
    }

    private static void WriteContainers(this Utf8JsonWriter json, IEnumerable<ContainerReport> containers)
    {
        json.WriteStartArray("containers");
        foreach (var container in containers)
        {
            json.WriteStartObject();
            json.WriteString("name", container.Name);
            json.WriteSize("anonymousBytes", container.Anonymous);
            json.WriteSize("cacheBytes", container.Cache);
            json.WriteNumber("stallShare", container.StallShare);
            if (container.Measurement is { } measurement)
            {
                json.WriteSize("workingSetBytes", measurement.WorkingSet);
                json.WriteNumber("confidence", measurement.Confidence);
                json.WritePoints(measurement.Curve);
            }

            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteIdle(this Utf8JsonWriter json, IEnumerable<IdleMemory> ages)
    {
        json.WriteStartArray("idle");
        foreach (var idle in ages)
        {
            json.WriteStartObject();
            json.WriteNumber("idleSeconds", idle.For.TotalSeconds);
            json.WriteSize("idleBytes", idle.Size);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteSize(this Utf8JsonWriter json, string name, ByteSize size) =>
        json.WriteString(name, $"{size.Bytes}");

    private static void WriteTexts(this Utf8JsonWriter json, string name, IEnumerable<string> texts)
    {
        json.WriteStartArray(name);
        foreach (var text in texts)
        {
            json.WriteStringValue(text);
        }

        json.WriteEndArray();
    }

    private static void WritePoints(this Utf8JsonWriter json, MissCurve curve)
    {
        json.WriteStartArray("points");
        foreach (var point in curve.Points)
        {
            json.WriteStartObject();
            json.WriteSize("sizeBytes", point.Size);
            json.WriteNumber("missesPerSecond", point.MissesPerSecond);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
