using Balancer.Core.Sizes;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Follows the processes of the VMs whose sizes are known.</summary>
internal sealed class ProcessWatch(HostSensors sensors)
{
    private Dictionary<string, Seen> _vms = [];

    public IReadOnlyList<int> ProcessIds => [.. _vms.Values.Select(vm => vm.Process?.Id).OfType<int>()];

    public ByteSize Sizes => _vms.Values.Total(vm => vm.Size);

    /// <summary>The part of their sizes that the host has already provided.</summary>
    public ByteSize Provided => _vms.Values.Total(vm => vm.Provided);

    public ByteSize Unreleased => _vms.Values.Total(vm => vm.Process?.Unreleased ?? ByteSize.Zero);

    /// <summary>Null for a VM of which it is not known what it has touched.</summary>
    public TouchWatch? TouchesOf(string vm) => _vms.GetValueOrDefault(vm)?.Touches;

    /// <summary>Whether a VM has come, gone, booted or changed size since the processes were read.</summary>
    public bool IsOutdated(IReadOnlyList<VmFacts> vms) =>
        vms.Count(vm => MarksOf(vm) is not null) != _vms.Count
        || vms.Any(vm => MarksOf(vm) != _vms.GetValueOrDefault(vm.Config.Name)?.Marks);

    /// <param name="pool">The pool that the VMs would have to fit once they had touched all their memory.</param>
    /// <param name="mayRefill">Whether the host's kernel fills the holes that balloons leave in huge pages.</param>
    /// <returns>What newly seen processes hold. Until now it looked like the host's own.</returns>
    public ByteSize Read(TimeSpan now, IReadOnlyList<VmFacts> vms, ByteSize? pool, bool mayRefill)
    {
        var sizes = vms.Total(vm => MarksOf(vm)?.Size ?? ByteSize.Zero);
        var surplusShare = sizes > pool ? 1 - (pool.Value / sizes) : 0;
        Dictionary<string, Seen> all = [];
        var newlySeen = ByteSize.Zero;
        foreach (var vm in vms)
        {
            if (MarksOf(vm) is not { } marks)
            {
                continue;
            }

            var known = _vms.GetValueOrDefault(vm.Config.Name);
            var process = ReadProcess(marks, known?.Process, vm.Polled.Reading?.Ceiling ?? marks.Size, mayRefill);
            process?.Processors.Follow(now, isWanted: vm.Report is null || vm.Agent.Problem is not null, sensors);
            var isNew = known is null || known.Process != process || known.Marks.HasNotRun != marks.HasNotRun;

            // A reboot empties the balloon, which is no grant.
            var touches = isNew || known!.Marks.BootedAt != marks.BootedAt ? null : known.Touches;
            var seen = new Seen(marks, process, process is not null || marks.HasNotRun ? touches ?? new() : null);
            seen.Touches?.Observe(now, marks.Actual, seen.Provided, surplus: marks.Size * surplusShare);
            newlySeen += isNew ? seen.Provided - (known?.Provided ?? ByteSize.Zero) : ByteSize.Zero;
            all[vm.Config.Name] = seen;
        }

        _vms = all;
        return newlySeen;
    }

    public ProcessFacts? FactsOf(string vm) => _vms.GetValueOrDefault(vm)?.Process is { } process
        ? new ProcessFacts(process.Resident, process.Unreleased, process.HeldAt)
        {
            Id = process.Id,
            Disks = process.Disks,
            Refilled = process.Refilled,
            ProcessorShare = process.Processors.Share,
        }
        : null;

    private static Marks? MarksOf(VmFacts vm) =>
        vm.Size is { Bytes: > 0 } actual && actual.IsPlausible()
            ? new Marks(
                actual,
                actual.AtLeast(vm.Polled.AcknowledgedTarget ?? actual),
                vm.Polled.Reading?.ProcessId,
                vm.BootedAt,
                vm.Polled.Reading is { HasNotRun: true })
            : null;

    private VmProcess? ReadProcess(Marks vm, VmProcess? known, ByteSize ceiling, bool mayRefill)
    {
        if (vm.ProcessId is not { } id)
        {
            return null;
        }

        var process = known?.Id == id ? known : null;
        var resident = sensors.ReadResident(id);
        if (resident is null && process is null)
        {
            return null;
        }

        // One that could be read and no longer can has ended, and holds nothing.
        process ??= new VmProcess(id, sensors.UsesKvm(id)) { Disks = sensors.Disks.UsedBy(id) };
        process.Observe(resident ?? ByteSize.Zero, vm.Size, ceiling, mayRefill);
        return process;
    }

    /// <summary>What its hypervisor shows of a VM that makes an earlier reading of its process useless.</summary>
    /// <param name="Size">With its grant, which a growing guest may touch before a reading shows it.</param>
    private sealed record Marks(ByteSize Actual, ByteSize Size, int? ProcessId, TimeSpan? BootedAt, bool HasNotRun);

    private sealed record Seen(Marks Marks, VmProcess? Process, TouchWatch? Touches)
    {
        public ByteSize Size => Marks.Size;

        /// <summary>
        /// Without its process, all of it. Counting less would take the VM for a rival on the host, and shrink it.
        /// </summary>
        public ByteSize Provided => Process?.Provided ?? (Marks.HasNotRun ? ByteSize.Zero : Size);
    }
}
