using Balancer.Curves.Sizes;
using Balancer.Host.Serving;
using Balancer.Planning;

namespace Balancer.Host.Pool;

/// <summary>Follows the processes of the VMs whose sizes are known.</summary>
internal sealed class ProcessWatch(HostSensors sensors)
{
    private Dictionary<string, Seen> _vms = [];

    public IReadOnlyList<int> ProcessIds => [.. _vms.Values.Select(vm => vm.Process?.Id).OfType<int>()];

    public ByteSize Sizes => _vms.Values.Total(vm => vm.Size);

    /// <summary>The part of their sizes that the host has already provided.</summary>
    public ByteSize Provided => _vms.Values.Total(vm => vm.Provided);

    public ByteSize Unreleased => _vms.Values.Total(vm => vm.Process?.Unreleased ?? ByteSize.Zero);

    /// <summary>Whether a VM has come, gone or changed size since the processes were read.</summary>
    public bool IsOutdated(IReadOnlyList<VmFacts> vms) =>
        vms.Count(vm => SizeOf(vm) is not null) != _vms.Count
        || vms.Any(vm => SizeOf(vm) != _vms.GetValueOrDefault(vm.Config.Name)?.Size);

    /// <returns>What VMs that are seen for the first time hold. Until now it looked like the host's own.</returns>
    public ByteSize Read(IReadOnlyList<VmFacts> vms)
    {
        Dictionary<string, Seen> seen = [];
        foreach (var vm in vms)
        {
            if (SizeOf(vm) is { } size)
            {
                seen[vm.Config.Name] = new Seen(size, ReadProcess(vm, size));
            }
        }

        var newlySeen = seen.Where(vm => !_vms.ContainsKey(vm.Key)).Total(vm => vm.Value.Provided);
        _vms = seen;
        return newlySeen;
    }

    /// <summary>Adds the size below which shrinking the VM frees nothing, and its disks if asked.</summary>
    public VmFacts Complete(VmFacts vm, bool withDisks = false)
    {
        if (_vms.GetValueOrDefault(vm.Config.Name)?.Process is not { } process)
        {
            return vm;
        }

        var observation = vm.Observation with
        {
            HardMinimum = vm.Observation.HardMinimum.AtLeast(process.HeldAt?.RoundedDown() ?? ByteSize.Zero),
            Disks = withDisks ? process.Disks : [],
        };
        return vm with { Observation = observation };
    }

    public ProcessFacts? FactsOf(string vm) => _vms.GetValueOrDefault(vm)?.Process is { } process
        ? new ProcessFacts(process.Resident, process.Unreleased, process.HeldAt)
        {
            Id = process.Id,
            Disks = process.Disks,
        }
        : null;

    /// <summary>A growing guest may touch its grant before a reading shows that it has it.</summary>
    private static ByteSize? SizeOf(VmFacts vm) =>
        vm.Observation.Actual?.Value is { Bytes: > 0 } actual && actual.IsPlausible()
            ? actual.AtLeast(vm.Observation.AcknowledgedTarget?.Value ?? actual)
            : null;

    private VmProcess? ReadProcess(VmFacts vm, ByteSize size)
    {
        if (vm.Polled.Reading is not { ProcessId: { } id } reading || sensors.ReadResident(id) is not { } resident)
        {
            return null;
        }

        var known = _vms.GetValueOrDefault(vm.Config.Name)?.Process;
        var process = known?.Id == id
            ? known
            : new VmProcess(id, sensors.UsesKvm(id)) { Disks = sensors.Disks.UsedBy(id) };
        process.Observe(resident, size, reading.Ceiling);
        return process;
    }

    private sealed record Seen(ByteSize Size, VmProcess? Process)
    {
        /// <summary>
        /// Without its process, all of it. Counting less would take the VM for a rival on the host, and shrink it.
        /// </summary>
        public ByteSize Provided => Process?.Provided ?? Size;
    }
}
