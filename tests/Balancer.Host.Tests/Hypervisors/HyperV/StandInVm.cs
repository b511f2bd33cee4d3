using Balancer.Hypervisors.HyperV;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>How a resize ends. Microsoft documents no contract for this, so each has to be survived.</summary>
internal enum Ending
{
    Reached,
    SucceedsShort,
    FailsUnchanged,
    FailsPartlyMoved,
}

/// <summary>A VM of <see cref="HyperVStandIn"/>. Sizes are in MiB.</summary>
internal sealed class StandInVm(string name, ulong memory)
{
    public const ushort Running = 2;
    public const ushort Off = 3;
    public const ushort Paused = 32768;

    public Guid Id { get; } = Guid.NewGuid();

    public string Name => name;

    public ushort State { get; set; } = Running;

    public ushort[] Status { get; set; } = [2];

    public ulong Usage { get; set; } = memory;

    /// <summary>What the guest reports as committed. Null while it has no driver.</summary>
    public ulong? Demand { get; set; }

    public ulong Uptime { get; set; } = 3_600_000;

    public bool HasDevice { get; set; }

    public bool IsNested { get; set; }

    public string Notes { get; set; } = "";

    /// <summary>The reads of each, by its path.</summary>
    public Dictionary<string, ulong> Disks { get; } = [];

    public Ending Ending { get; set; }

    /// <summary>Whether VirtualQuantity keeps the requested size after a resize that fell short.</summary>
    public bool KeepsRequest { get; set; }

    /// <summary>Whether a job waits for <see cref="EndJob"/>.</summary>
    public bool HoldsJobs { get; set; }

    public StandInJob? Job { get; set; }

    public Dictionary<string, object> Memory { get; } = new()
    {
        ["ResourceType"] = (ushort)4,
        ["HostResource"] = new[] { "" },
        ["VirtualQuantity"] = memory,
        ["Reservation"] = 128UL,
        ["Limit"] = 1_048_576UL,
        ["Weight"] = 5000U,
        ["TargetMemoryBuffer"] = 20U,
        ["DynamicMemoryEnabled"] = false,
        ["HugePagesEnabled"] = false,
    };

    public string SettingsId => $"Microsoft:{Id.ToString().ToUpperInvariant()}";

    public string MemoryId => $@"{SettingsId}\4764334d-e001-4176-82ee-5594ec9b530e";

    public ulong Quantity => (ulong)Memory["VirtualQuantity"];

    public bool IsDynamic => Memory.GetValueOrDefault("DynamicMemoryEnabled") is true;

    public CimObject Summary()
    {
        var available = Demand is { } demand ? (int)(100 - (100.0 * demand / Usage)) : int.MaxValue;
        return new CimObject("Msvm_SummaryInformation", new Dictionary<string, object>
        {
            ["Name"] = Id.ToString().ToUpperInvariant(),
            ["ElementName"] = name,
            ["EnabledState"] = State,
            ["OperationalStatus"] = Status,
            ["MemoryUsage"] = State == Off ? 0 : Usage,
            ["MemoryAvailable"] = available,
            ["UpTime"] = Uptime,
            ["Notes"] = Notes,
        });
    }

    public void EndJob()
    {
        var job = Job!;
        var halfway = (Usage + job.Quantity) / 4 * 2;
        var reached = Ending switch { Ending.Reached => job.Quantity, Ending.FailsUnchanged => Usage, _ => halfway };
        EndJobAt(IsDynamic || State == Off ? job.Quantity : reached, Ending >= Ending.FailsUnchanged);
    }

    public void EndJobAt(ulong size, bool fails)
    {
        Usage = IsDynamic ? Usage : size;
        Memory["VirtualQuantity"] = KeepsRequest ? Job!.Quantity : size;
        Job!.State = (ushort)(fails ? 10 : 7);
        Job = null;
    }
}

internal sealed class StandInJob(ulong quantity)
{
    public ulong Quantity => quantity;

    public ushort State { get; set; } = 4;
}
