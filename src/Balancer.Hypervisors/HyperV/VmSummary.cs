using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>A VM's Msvm_SummaryInformation.</summary>
internal sealed class VmSummary(CimObject summary)
{
    public const string Columns = "Name, EnabledState, OperationalStatus, MemoryUsage, MemoryAvailable, UpTime, Notes";

    private const int Running = 2;
    private const int Off = 3;
    private const int InService = 11;
    private const int Migrating = 32774;

    public ByteSize Usage => CredibleSize.Of("MemoryUsage", summary.Number("MemoryUsage") ?? 0, bytesEach: 1 << 20);

    /// <summary>Whether it has no memory, or none yet.</summary>
    public bool IsEmpty => summary.Number("MemoryUsage") == 0;

    public long? State => summary.Number("EnabledState");

    /// <summary>What the guest has committed, once its driver runs.</summary>
    /// <remarks>Microsoft promises the figure only under Dynamic Memory, so one that is out of range is none.</remarks>
    public ByteSize? Demand => summary.Number("MemoryAvailable") is { } percent and > -10_000 and < 100
        ? Usage * (1 - (percent / 100.0))
        : null;

    public TimeSpan? Uptime => summary.Number("UpTime") is { } milliseconds and < 1L << 42
        ? TimeSpan.FromMilliseconds(milliseconds)
        : null;

    public string Notes => summary.Text("Notes") ?? "";

    /// <summary>Whether Hyper-V is carrying out some request on it, which may be a resize.</summary>
    public bool IsBusy => Status is [InService, ..];

    /// <summary>Builds differ in their codes for a pause, so whatever is not known to run counts as paused.</summary>
    public ResizeObstacle? Obstacle => (summary.Number("EnabledState"), Status) switch
    {
        (_, [_, Migrating, ..]) => ResizeObstacle.Migrating,
        (Running, [_, >= 32768 and < Migrating, ..]) => ResizeObstacle.InJob,
        (Running, _) => null,
        (10 or 32770, _) => ResizeObstacle.Starting,
        (4 or 32773 or 32774, _) => ResizeObstacle.Stopping,
        _ => ResizeObstacle.Paused,
    };

    private ushort[] Status => summary.Properties.GetValueOrDefault("OperationalStatus") as ushort[] ?? [];

    public static bool IsOff(CimObject vm) => vm.Number("EnabledState") == Off;

    /// <summary>All but a VM that is off, saved (by either of two codes), fast-saved or hibernated.</summary>
    public static bool HoldsMemory(CimObject vm) =>
        vm.Number("EnabledState") is not (Off or 6 or 32769 or 32779 or 32783);
}
