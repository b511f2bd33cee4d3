using System.Globalization;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.AgentCost;

/// <summary>Shares of one CPU, taken by the agent and by DAMON's kernel thread on its behalf.</summary>
internal sealed record CpuUse(double Agent, double Kdamond)
{
    /// <summary>The step in which /proc gives a process's time, as a share of the time measured.</summary>
    public const double Resolution = 1.0 / TicksPerSecond / Seconds;

    private const int TicksPerSecond = 100;
    private const int Seconds = 20;

    public double Total => Agent + Kdamond;

    public static async Task<CpuUse> MeasureAsync(LabGuest guest, GuestAgent agent, CancellationToken cancellation)
    {
        // Fields 14 and 15 of stat are user and system time, for all threads. Each wake starts a new kdamond.
        var script = $$"""
            sample() {
                files=/proc/{{agent.ProcessId}}/stat
                for id in $(pidof kdamond.0); do files="$files /proc/$id/stat"; done
                awk 'FILENAME == "/proc/uptime" { uptime = $1; next }
                     $1 == {{agent.ProcessId}} { agent = $14 + $15; next }
                     { kdamond += $14 + $15 }
                     END { printf "%s %d %d\n", uptime, agent, kdamond }' /proc/uptime $files
            }
            sample && sleep {{Seconds}} && sample
            """;
        var samples = (await guest.Shell.RunAsync(script, cancellation)).Split('\n');
        var (before, after) = (Parse(samples[0]), Parse(samples[1]));
        var ticks = (after.Uptime - before.Uptime) * TicksPerSecond;
        return new CpuUse((after.Agent - before.Agent) / ticks, (after.Kdamond - before.Kdamond) / ticks);
    }

    private static (double Uptime, double Agent, double Kdamond) Parse(string sample)
    {
        var fields = Array.ConvertAll(sample.Split(' '), field => double.Parse(field, CultureInfo.InvariantCulture));
        return (fields[0], fields[1], fields[2]);
    }
}
