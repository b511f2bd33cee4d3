using Balancer.Core.Observations;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

internal sealed record VmFigures(VmSummary Summary, MemorySettings Memory);

/// <summary>Asks about all of a host's VMs at once, in a number of queries that does not grow with them.</summary>
/// <param name="newClient">Each survey has its own, so that a slow one holds up no other.</param>
internal sealed class HyperVSurveys(Func<HyperVClient> newClient, TimeProvider time)
{
    /// <summary>A little under the time between two lists, each of which starts a survey.</summary>
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(900);

    private static readonly TimeSpan DiskListInterval = TimeSpan.FromSeconds(30);

    private readonly HyperVClient _stateClient = newClient();
    private readonly HyperVClient _diskClient = newClient();
    private (ILookup<Guid, string> Paths, long ListedAt)? _disks;
    private volatile bool _areDisksWanted;

    public SharedSurvey<Dictionary<Guid, VmFigures>> States { get; } = new(time);

    private SharedSurvey<Dictionary<Guid, DiskCounters>> Counters { get; } = new(time);

    /// <summary>It does not wait for the answers.</summary>
    public void Refresh(CancellationToken cancellation)
    {
        States.Refresh(Interval, () => AskStatesAsync(cancellation));
        if (_areDisksWanted)
        {
            Counters.Refresh(Interval, () => AskCountersAsync(cancellation));
        }
    }

    /// <summary>Disks are surveyed from the first time that this is asked.</summary>
    public DiskSample? DiskOf(Guid vm)
    {
        _areDisksWanted = true;
        return Counters.After(null) is { } survey && survey.Value.TryGetValue(vm, out var counters)
            ? new DiskSample(counters, survey.AskedAt)
            : null;
    }

    /// <summary>A disk's counters are named by its path, with other signs in place of the separators.</summary>
    private static string KeyOf(string path)
    {
        var key = string.Concat(path.Select(sign => char.IsLetterOrDigit(sign) ? char.ToUpperInvariant(sign) : '-'))
            .TrimStart('-');
        return key.StartsWith("UNC-", StringComparison.Ordinal) ? key["UNC-".Length..] : key;
    }

    private async Task<Dictionary<Guid, VmFigures>> AskStatesAsync(CancellationToken cancellation)
    {
        var summaries =
            await _stateClient.QueryAsync($"SELECT {VmSummary.Columns} FROM Msvm_SummaryInformation", cancellation);
        var memories = (await _stateClient.QueryAsync("SELECT * FROM Msvm_MemorySettingData", cancellation))
            .ToLookup(memory => memory.Owner);
        Dictionary<Guid, VmFigures> states = [];
        foreach (var summary in summaries)
        {
            if (Guid.TryParse(summary.Text("Name"), out var id) && memories[id].ToList() is [var memory])
            {
                states[id] = new VmFigures(new VmSummary(summary), new MemorySettings(memory));
            }
        }

        return states;
    }

    private async Task<Dictionary<Guid, DiskCounters>> AskCountersAsync(CancellationToken cancellation)
    {
        // In the raw class these two are running totals, whatever their names say.
        const string Bytes = "ReadBytesPersec", Reads = "ReadOperationsPerSec";

        var devices = (await _diskClient.QueryCountersAsync(
            $"SELECT Name, {Bytes}, {Reads} FROM Win32_PerfRawData_Counters_HyperVVirtualStorageDevice", cancellation))
            .ToLookup(device => KeyOf(device.Text("Name") ?? ""));
        Dictionary<Guid, DiskCounters> counters = [];
        foreach (var paths in await ListDisksAsync(cancellation))
        {
            var own = paths.SelectMany(path => devices[path]).ToList();
            if (own.Count > 0 && Total(own, Bytes) is { } read)
            {
                counters[paths.Key] = new DiskCounters(Total(own, Reads), new ByteSize(read), Waited: null);
            }
        }

        return counters;

        // A sum that overflows looks like a counter that has started again.
        static long? Total(List<CimObject> devices, string name) =>
            devices.Aggregate((long?)0, (sum, device) => unchecked(sum + device.Number(name)) & long.MaxValue);
    }

    private async Task<ILookup<Guid, string>> ListDisksAsync(CancellationToken cancellation)
    {
        if (_disks is not { } known || time.GetElapsedTime(known.ListedAt) >= DiskListInterval)
        {
            var disks = await _diskClient.QueryAsync(
                "SELECT InstanceID, HostResource FROM Msvm_StorageAllocationSettingData", cancellation);
            var paths = disks.Where(disk => disk.Owner is not null && disk.Texts("HostResource") is [[_, ..], ..])
                .ToLookup(disk => disk.Owner!.Value, disk => KeyOf(disk.Texts("HostResource")[0]));
            _disks = known = (paths, time.GetTimestamp());
        }

        return known.Paths;
    }
}
