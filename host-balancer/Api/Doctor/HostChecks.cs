using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

internal static class HostChecks
{
    public static IEnumerable<Check> Of(PoolSnapshot pool, ByteSize hostMemory, bool loopIsStalled) =>
        [Service(loopIsStalled), Files(pool), Vms(pool), Pool(pool, hostMemory)];

    /// <param name="problem">Why the state cannot be written, or null if it can.</param>
    public static Check State(string? problem) => problem is null
        ? Passed("state")
        : Failed(
            "state",
            $"Nothing is being saved, so settings and reservations are refused. {problem}",
            "Free space on its disk, or make its directory and files writable for the service.");

    private static Check Service(bool loopIsStalled) => loopIsStalled
        ? Failed("service", "The control loop has stopped, so every other check is old.", "Restart vmbal serve.")
        : Passed("service");

    private static Check Files(PoolSnapshot pool) =>
        pool.Warnings.FirstOrDefault(warning => warning.Contains(" open files leaves ")) is { } shortage
            ? Failed("open-files", shortage, "Raise LimitNOFILE with systemctl edit vmbal, or ulimit -n, and restart.")
            : Passed("open-files");

    private static Check Vms(PoolSnapshot pool) => pool switch
    {
        { Listing: { Problem: { } problem, Platform: Platform.Proxmox } } => Failed(
            "vms",
            problem,
            "Start pveproxy and pvedaemon, and run vmbal serve as root. It replaces its token if you delete the file."),
        { Listing: { Problem: { } problem, Platform: Platform.HyperV } } => Failed(
            "vms", problem, "Install the Hyper-V role, start the service vmms, and run vmbal as an administrator."),
        { Listing.Problem: { } problem } => Failed(
            "vms",
            problem,
            "Install and start libvirtd or virtqemud, and run vmbal serve as root. libvirt.uri names another daemon."),
        { Listing.Absent: [_, ..] absent } => Failed(
            "vms",
            $"In the configuration, but not running: {string.Join(", ", absent)}.",
            pool.Listing.Platform switch
            {
                Platform.Proxmox => "Start them, or name them by their ids: qm list",
                Platform.HyperV => "Start them, or correct their names: Get-VM",
                _ => "Start them, or correct their names: virsh list --all",
            }),
        { Vms.Count: 0, Listing.Platform: Platform.HyperV } => Failed("vms", "No VM is running.", "Start one."),
        { Vms.Count: 0, Listing.Platform: Platform.Proxmox } => Failed(
            "vms", "No VM is running.", "Start one. If some are running, give the API token VM.Audit on /vms."),
        { Vms.Count: 0 } => Failed(
            "vms", "No domain is running.", "Start one. If some are running, name their daemon in libvirt.uri."),
        _ => Passed("vms"),
    };

    private static Check Pool(PoolSnapshot pool, ByteSize hostMemory)
    {
        if (pool.Warnings.FirstOrDefault(PoolFloor.IsIgnoredSize) is { } ignored)
        {
            return Failed("pool", ignored, "Correct pool.size and reload, or run: vmbal pool --size SIZE");
        }

        // What KSM saves is added to the default pool.
        if (pool.Settings.Size > hostMemory && !pool.Outlook.CountsHeldMemory)
        {
            return Failed(
                "pool",
                $"The pool of {pool.Settings.Size} is larger than the host's {hostMemory} of memory.",
                $"Lower pool.size, or leave it out for a pool of {HostMemory.DefaultPool(hostMemory)}.");
        }

        return pool.Round.Overdraft > ByteSize.Zero
            ? Failed(
                "pool",
                $"The VMs hold {pool.Round.Overdraft} more than the pool of {pool.Settings.Size}.",
                "If that outlasts their boot holds, raise pool.size, lower a min or stop a VM.")
            : Passed("pool");
    }
}
