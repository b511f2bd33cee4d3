using System.Globalization;
using System.Text;
using System.Text.Json;
using Balancer.Curves.Stacks;

namespace Balancer.Traces.Output;

internal static class CurveJson
{
    public static string Of(TraceCurve curve, IEnumerable<long> sizes)
    {
        using var text = new MemoryStream();
        using (var json = new Utf8JsonWriter(text, new JsonWriterOptions { Indented = true }))
        {
            json.WriteStartObject();
            WriteInteger(json, "references", curve.References);
            WriteInteger(json, "distinct", curve.Distinct);
            json.WriteStartArray("points");
            foreach (var size in sizes)
            {
                json.WriteStartObject();
                WriteInteger(json, "size", size);
                WriteInteger(json, "misses", curve.MissesAt(size));
                json.WriteNumber("missRatio", curve.MissRatioAt(size));
                json.WriteEndObject();
            }

            json.WriteEndArray();
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(text.ToArray());
    }

    // Protobuf's JSON mapping, which the other commands follow, writes 64-bit integers as strings.
    private static void WriteInteger(Utf8JsonWriter json, string name, long value) =>
        json.WriteString(name, value.ToString(CultureInfo.InvariantCulture));
}
