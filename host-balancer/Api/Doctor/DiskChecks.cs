using Balancer.Host.Inputs.Pool;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>A VM, as far as disk scheduling goes.</summary>
internal sealed record DiskUser(string Name, int Shares, ProcessFacts Process);

/// <summary>Finds VMs whose swap-ins take turns on a disk that seeks.</summary>
internal static class DiskChecks
{
    private const string Name = "disks";

    /// <summary>BFQ's weights go up to this.</summary>
    private const int HighestWeight = 1000;

    public static IEnumerable<Check> Of(IEnumerable<DiskUser> vms, HostDisks disks) =>
        vms.DistinctBy(vm => vm.Process.Id)
            .SelectMany(vm => vm.Process.Disks, (vm, disk) => (vm, disk))
            .GroupBy(use => use.disk, use => use.vm)
            .Where(users => users.Count() > 1)
            .Select(users => Finding(users.Key, disks.QueueOf(users.Key), [.. users]))
            .OfType<Check>()
            .DefaultIfEmpty(Passed(Name));

    private static Check? Finding(string disk, DiskQueue queue, List<DiskUser> users)
    {
        if (!queue.Seeks || queue.Idles)
        {
            return null;
        }

        var fix = queue.Scheduler == "bfq"
            ? $"echo 8 > /sys/block/{disk}/queue/iosched/slice_idle."
            : $"modprobe bfq; echo bfq > /sys/block/{disk}/queue/scheduler.";
        return Failed(
            Name,
            $"{string.Join(", ", users.Select(vm => vm.Name))} share the rotating disk {disk}. Its scheduler "
            + $"({queue.Scheduler}) does not wait for a VM's next swap-in, so it seeks between them all the time.",
            $"{fix}{Weights(users)} Consider pool.pace_shrinks too.");
    }

    private static string Weights(List<DiskUser> users)
    {
        var most = users.Max(vm => vm.Shares);
        var weights = users.Select(vm => $"{vm.Name} {Math.Max((long)vm.Shares * HighestWeight / most, 1)}");
        return users.TrueForAll(vm => vm.Shares == most)
            ? ""
            : $" Then set their io.bfq.weight (virsh blkiotune VM --weight N): {string.Join(", ", weights)}.";
    }
}
