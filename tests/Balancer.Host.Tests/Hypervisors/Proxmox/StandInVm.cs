using System.Collections.Concurrent;
using System.Globalization;
using System.Text.Json.Nodes;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

/// <summary>A VM of the stand-in, with an idle guest that obeys its balloon at once and whose cache is full.</summary>
/// <remarks>
/// Its status follows vmstatus in PVE/QemuServer.pm, and its ballooninfo follows pve-qemu's patch to query-balloon.
/// What its monitor prints is checked against a real QEMU in RealQemuTests.
/// </remarks>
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

    /// <summary>False for FreeBSD's driver.</summary>
    public bool SendsStatistics { get; set; } = true;

    public long UsedNowMiB { get; set; } = UsedMiB;

    /// <summary>What its qemu-guest-agent can read.</summary>
    public Dictionary<string, string> Files { get; } = [];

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
            ["tags"] = Options.GetValueOrDefault("tags"),
        };
        if (Options.GetValueOrDefault("balloon", "0") is not "0" and var minimum)
        {
            summary["balloon_min"] = long.Parse(minimum, CultureInfo.InvariantCulture) << 20;
            summary["shares"] = Options.GetValueOrDefault("shares", "1000");
        }

        summary.Where(member => member.Value is null).ToList().ForEach(member => summary.Remove(member.Key));
        return summary;
    }

    public JsonObject Status(int? id = null)
    {
        var status = Summary(id);
        var answers = ProcessId is not null && !IsHung;
        status["qmpstatus"] = answers ? State : (string?)status["status"];
        if (answers)
        {
            status["blockstat"] = JsonNode.Parse("""
                {"scsi0": {"rd_operations": 7, "rd_bytes": 28672, "rd_total_time_ns": 3000000},
                 "ide2": {"rd_operations": 1, "rd_bytes": "4096", "rd_total_time_ns": 1000000}}
                """);
        }

        if (answers && Options.GetValueOrDefault("balloon") != "0")
        {
            status["balloon"] = SizeMiB << 20;
            var info = status["ballooninfo"] = new JsonObject { ["actual"] = SizeMiB << 20 };
            if (HasDriver && SendsStatistics)
            {
                info["last_update"] = Interlocked.Increment(ref _samples);
                info["free_mem"] = (long)FreeMiB << 20;
                (info["major_page_faults"], info["minor_page_faults"]) = (Faults, Faults * 100);
            }
        }

        return status;
    }

    public JsonObject? ReadFile(string path) =>
        Files.TryGetValue(path, out var text) ? new JsonObject { ["content"] = text } : null;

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
                     "stat-available-memory": {{(SizeMiB - UsedNowMiB) << 20}} }, "last-update": {{_samples}} }
                    """;
            case ["info", "virtio-status", "/machine/peripheral/balloon0/virtio-backend"]:
                return "  status:\r\n" + (HasDriver ? "\tVIRTIO_CONFIG_S_DRIVER_OK: Driver setup and ready\r\n" : "");
            default:
                return "unknown command\r\n";
        }
    }
}
