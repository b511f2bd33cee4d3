using System.Text.Json;
using Balancer.Simulation.Running;
using Balancer.Simulation.Scenarios;
using Balancer.UserText;

namespace Balancer.Simulation.Output;

internal static class SimulationJson
{
    private const int Decimals = 4;

    public static string Of(Scenario scenario, int seed, IEnumerable<SimulationResult> results) =>
        JsonText.Object(json =>
        {
            json.WriteString("title", scenario.Title);
            json.WriteInt64("poolBytes", scenario.Pool.Bytes);
            json.WriteNumber("seconds", scenario.Seconds);
            json.WriteNumber("seed", seed);
            json.WriteObjects("runs", results, WriteRun);
        });

    private static void WriteRun(Utf8JsonWriter json, SimulationResult run)
    {
        json.WriteString("policy", run.Policy);
        json.WriteNumber("score", Math.Round(run.Score, Decimals));
        json.WriteObjects("vms", run.Guests, WriteGuest);
        json.WriteObjects("moves", run.Moves, WriteMove);
    }

    private static void WriteGuest(Utf8JsonWriter json, GuestHistory guest)
    {
        json.WriteString("name", guest.Name);
        json.WriteNumber("speed", Math.Round(guest.Speed, Decimals));
        json.WriteObjects("timeline", guest.Seconds, (_, second) =>
        {
            json.WriteInt64("actualBytes", second.Size.Bytes);
            json.WriteNumber("speed", Math.Round(second.Speed, Decimals));
        });
    }

    private static void WriteMove(Utf8JsonWriter json, Move move)
    {
        json.WriteNumber("atSeconds", move.At.TotalSeconds);
        json.WriteString("vm", move.Vm);
        json.WriteInt64("targetBytes", move.Target.Bytes);
        json.WriteString("reason", move.Reason);
    }
}
