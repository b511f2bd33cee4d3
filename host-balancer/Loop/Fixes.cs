using Balancer.Hypervisors;

namespace Balancer.Host.Loop;

/// <summary>The fixes for a VM that differ by what runs it.</summary>
internal sealed record Fixes
{
    public required string Hypervisor { get; init; }

    /// <summary>For the settings that the hypervisor keeps with the VM.</summary>
    public string Metadata { get; init; } = "";

    public required string Balloon { get; init; }

    public required string Channel { get; init; }

    public required string Backing { get; init; }

    public string Driver { get; init; } =
        "In Linux, run modprobe virtio_balloon. In Windows, install the virtio-win balloon driver and service.";

    public string Stuck { get; init; } =
        "Look for balloon errors in the guest's log. If it has no memory to give, raise its min or add swap.";

    public string CutOff { get; init; } = "See that QEMU listens there, and that vmbal's user may open it.";

    public string AutoBallooning { get; init; } = "";

    public required string Rival { get; init; }

    public static Fixes For(Platform platform, string name) => platform switch
    {
        Platform.Libvirt => ForDomain(Word(name)),
        Platform.Proxmox => ForProxmox(name),
        Platform.HyperV => ForHyperV($"'{name.Replace("'", "''")}'"),
        _ => ForPlainQemu(),
    };

    /// <summary>The name as one word of a shell command, since fixes get pasted.</summary>
    public static string Word(string name) =>
        name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_' or '.')
            ? name
            : $"'{name.Replace("'", @"'\''")}'";

    private static Fixes ForDomain(string name) => new()
    {
        Hypervisor = $"See that the daemon runs and that virsh dommemstat {name} answers.",
        Metadata = $"virsh metadata {name} urn:vmbal:1 --key vmbal --edit --live --config",
        Balloon = $"Set <memballoon model='virtio'/> with virsh edit {name}, then shut it down and start it.",
        Channel = $"vmbal attach {name}",
        Backing = $"To have it balanced, remove <hugepages>, <locked> and <launchSecurity> with virsh edit {name}, "
            + "and start it again.",
        Rival = "Stop the other controller: MOM, a second vmbal, or a script that calls virsh setmem.",
    };

    private static Fixes ForProxmox(string id) => new()
    {
        Hypervisor = $"See that pveproxy and pvedaemon run, and that qm status {id} --verbose shows its balloon.",
        Metadata = $"Raise its max, or drop Proxmox's minimum: qm set {id} --delete balloon",
        Balloon = $"qm set {id} --delete balloon && qm reboot {id}",
        Channel = $"vmbal attach {id} && qm reboot {id}",
        Backing = $"To have it balanced, remove hugepages, amd-sev and intel-tdx with qm set {id} --delete.",
        AutoBallooning = $"qm set {id} --shares 0",
        Rival = "Stop the other controller: a second vmbal, or a script that calls qm set --balloon or qm monitor.",
    };

    private static Fixes ForHyperV(string name) => new()
    {
        Hypervisor = $"See that the service vmms runs, and that Get-VM -Name {name} answers.",
        Balloon = "",
        Driver = "In Linux, load hv_balloon. In Windows, start the integration services.",
        Stuck = "Hyper-V takes only available memory, and none from a guest that runs Hyper-V itself or may hibernate. "
            + "For growth, see that the host has free memory, and in Linux that added blocks are brought online.",
        Channel = "Remove vsock = \"off\" under [agents], or give the VM a credential_file for TCP.",
        CutOff = "Run vmbal once as an administrator, so that it can register its Hyper-V socket service.",
        Backing = "To have it balanced, turn its huge pages off.",
        Rival = "Stop the other controller: a second vmbal, System Center, or a script that calls Set-VMMemory.",
    };

    private static Fixes ForPlainQemu() => new()
    {
        Hypervisor = "Start QEMU with -qmp unix:PATH,server=on,wait=off, on a socket that only vmbal uses, "
            + "and put that in the VM's qmp key.",
        Balloon = "Start QEMU with -device virtio-balloon.",
        Channel = "Give QEMU a virtserialport named org.vmbal.agent.0, and put its socket in the VM's channel key.",
        Backing = "To have it balanced, start QEMU without huge pages and without -overcommit mem-lock=on.",
        Rival = "Stop the other controller: a second vmbal, or a script on another of its monitors.",
    };
}
