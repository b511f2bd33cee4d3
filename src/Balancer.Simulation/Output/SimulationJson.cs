using System.Globalization;
using System.Text;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Output;

internal static class SimulationJson
{
    private const int Decimals = 4;

    public static string Of(Scenario scenario, int seed, IEnumerable<SimulationResult> results)
    {
        using var text = new MemoryStream();
        using (var json = new Utf8JsonWriter(text, new JsonWriterOptions { Indented = true }))
        {
            json.WriteStartObject();
            json.WriteString("title", scenario.Title);
            json.WriteString("poolBytes", Bytes(scenario.Pool));
            json.WriteNumber("seconds", scenario.Seconds);
            json.WriteNumber("seed", seed);
            WriteObjects(json, "runs", results, WriteRun);
            json.WriteEndObject();
        }

        return Encoding.UTF8.GetString(text.ToArray());
    }

    private static void WriteRun(Utf8JsonWriter json, SimulationResult run)
    {
        json.WriteString("policy", run.Policy);
        json.WriteNumber("score", Math.Round(run.Score, Decimals));
        WriteObjects(json, "vms", run.Guests, WriteGuest);
        WriteObjects(json, "moves", run.Moves, WriteMove);
    }

    private static void WriteGuest(Utf8JsonWriter json, GuestHistory guest)
    {
        json.WriteString("name", guest.Name);
        json.WriteNumber("speed", Math.Round(guest.Speed, Decimals));
        WriteObjects(json, "timeline", guest.Seconds, (_, second) =>
        {
            json.WriteString("actualBytes", Bytes(second.Size));
            json.WriteNumber("speed", Math.Round(second.Speed, Decimals));
        });
    }

    private static void WriteMove(Utf8JsonWriter json, Move move)
    {
        json.WriteNumber("atSeconds", move.At.TotalSeconds);
        json.WriteString("vm", move.Vm);
        json.WriteString("targetBytes", Bytes(move.Target));
        json.WriteString("reason", move.Reason);
    }

    private static void WriteObjects<T>(
        Utf8JsonWriter json, string name, IEnumerable<T> items, Action<Utf8JsonWriter, T> writeMembers)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            writeMembers(json, item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    // Protobuf's JSON mapping, which the other commands follow, writes 64-bit integers as strings.
    private static string Bytes(ByteSize size) => size.Bytes.ToString(CultureInfo.InvariantCulture);
}
