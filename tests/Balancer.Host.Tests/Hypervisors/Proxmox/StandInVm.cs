using System.Collections.Concurrent;
using System.Globalization;
using System.Text.Json.Nodes;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

/// <summary>A VM of the stand-in, with an idle guest that obeys its balloon at once and whose cache is full.</summary>
internal sealed class StandInVm
{
    public const int MemoryMiB = 1024;
    public const int UsedMiB = 100;
    public const int FreeMiB = 20;

    private long _samples;

    /// <summary>Null while it is stopped. No real process can have such an id.</summary>
    public int? ProcessId { get; set; } = int.MaxValue;

    /// <summary>Its configuration, in which every value is text.</summary>
    public ConcurrentDictionary<string, string> Options { get; } = new() { ["memory"] = $"{MemoryMiB}" };

    public string State { get; set; } = "running";

    public bool IsHung { get; set; }

    public bool IsStuck { get; set; }

    /// <summary>False from a reset until the next driver loads.</summary>
    public bool HasDriver { get; set; } = true;

    public bool GivesAllStatistics { get; set; } = true;

    public long Faults { get; set; } = 1000;

    /// <summary>As QEMU gives it, which a reset does not change.</summary>
    public long SizeMiB { get; set; } = MemoryMiB;

    public ConcurrentQueue<long> Targets { get; } = [];

    public JsonObject Config() =>
        new(Options.Select(option => KeyValuePair.Create(option.Key, (JsonNode?)option.Value)));

    public JsonObject Summary(int? id = null)
    {
        var summary = new JsonObject
        {
            ["vmid"] = id,
            ["status"] = ProcessId is null ? "stopped" : "running",
            ["pid"] = ProcessId,
            ["maxmem"] = (long)MemoryMiB << 20,
            ["lock"] = Options.GetValueOrDefault("lock"),
        };
        if (Options.GetValueOrDefault("balloon", "0") is not "0" and var minimum)
        {
            summary["balloon_min"] = long.Parse(minimum, CultureInfo.InvariantCulture) << 20;
            summary["shares"] = Options.GetValueOrDefault("shares", "1000");
        }

        summary.Where(member => member.Value is null).ToList().ForEach(member => summary.Remove(member.Key));
        return summary;
    }

    public JsonObject Status()
    {
        var status = Summary();
        var answers = ProcessId is not null && !IsHung;
        status["qmpstatus"] = answers ? State : (string?)status["status"];
        if (answers && Options.GetValueOrDefault("balloon") != "0")
        {
            status["balloon"] = SizeMiB << 20;
            var info = status["ballooninfo"] = new JsonObject { ["actual"] = SizeMiB << 20 };
            if (HasDriver)
            {
                info["last_update"] = Interlocked.Increment(ref _samples);
                info["free_mem"] = (long)FreeMiB << 20;
                (info["major_page_faults"], info["minor_page_faults"]) = (Faults, Faults * 100);
            }
        }

        return status;
    }

    public string Monitor(string command)
    {
        switch (command.Split(' '))
        {
            case var _ when IsHung:
                return "ERROR: VM qmp command 'human-monitor-command' failed - got timeout\n";
            case ["balloon", var mib]:
                Targets.Enqueue(long.Parse(mib, CultureInfo.InvariantCulture));
                SizeMiB = HasDriver && !IsStuck ? Math.Min(Targets.Last(), MemoryMiB) : SizeMiB;
                return "";
            case ["qom-get", "/machine/peripheral/balloon0", "guest-stats"] when GivesAllStatistics:
                return $$"""
                    {"stats": {"stat-free-memory": {{(long)FreeMiB << 20}}, "stat-major-faults": {{Faults}},
                     "stat-available-memory": {{(SizeMiB - UsedMiB) << 20}} }, "last-update": {{_samples}} }
                    """;
            default:
                return "unknown command\r\n";
        }
    }
}
