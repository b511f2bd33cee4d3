using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Processes;

namespace Balancer.Benchmarks.Installing;

/// <summary>
/// The manual's commands, from a bare libvirt host to two balanced guests. The host is Debian booted in a container,
/// so its domains are not nested. It has the packages, and no checkout, .NET or environment.
/// </summary>
internal static class BalancedHost
{
    /// <summary>The kernel gives a domain's job the load that is named on its command line.</summary>
    private const string GuestJob = """
        vmbal-agent >/dev/console 2>&1 &
        vmbal-load anon --hold 300 900:$set:20000 >/dev/null
        """;

    /// <summary>A container has no devices or control groups to hand to a domain.</summary>
    private const string PrepareLibvirt = """
        printf '%s\n' 'security_driver = "none"' 'namespaces = []' 'cgroup_controllers = []' >>/etc/libvirt/qemu.conf
        systemctl restart libvirtd
        """;

    private const string CheckBalance = """
        vmbal attach web
        sed -i '/^\[pool]/a size = "640MiB"' /etc/vmbal/vmbal.toml
        systemctl reload vmbal
        mib() { virsh dommemstat $1 | awk '$1 == "actual" { print int($2 / 1024) }'; }
        is_balanced() {
            [ $(vmbal status --json | grep -c workingSetBytes) = 2 ] && [ $(mib db) -ge 400 ] && [ $(mib web) -le 240 ]
        }
        await is_balanced || await is_balanced || await is_balanced
        vmbal status
        """;

    public static async Task TryAsync(string packages, string image, Manual manual, CancellationToken cancellation)
    {
        using var scratch = new ScratchDirectory();
        var payload = Directory.CreateDirectory(scratch.PathOf("payload")).FullName;
        const string Gather = """cp --sparse=always "$0" root && cp "$1"/*_amd64.deb payload""";
        await ChildProcess.RunAsync("sh", ["-c", Gather, image, packages], scratch.Root, cancellation);
        await WriteGuestAsync(scratch, cancellation);

        string[] script =
        [
            "exec >/payload/log", Steps.Preamble, PrepareLibvirt, StartDomain("db", setMiB: 300),
            StartDomain("web", setMiB: 30), manual.Install, manual.Start, CheckBalance, "touch passed",
        ];
        await File.WriteAllLinesAsync(Path.Combine(payload, "script"), script, cancellation);
        await using var container = ChildProcess.Start("unshare", Arguments(payload), scratch.Root);
        await container.WaitAsync(cancellation);

        var log = Path.Combine(payload, "log");
        var output = File.Exists(log) ? await File.ReadAllTextAsync(log, cancellation) : container.Output;
        Console.WriteLine(File.Exists(Path.Combine(payload, "passed"))
            ? $"{output}Passed: the manual's commands lead to two balanced guests"
            : throw new LabException($"Failed: the manual's commands lead to two balanced guests\n{output}"));
    }

    /// <summary>The image is mounted here, since nspawn would need udev for that. The mount ends with it.</summary>
    private static string[] Arguments(string payload) =>
    [
        "--mount", "sh", "-c", "mkdir tree && mount -o loop root tree && exec systemd-nspawn \"$@\"", "sh",
        "--boot", "--directory=tree", "--register=no", "--keep-unit", "--private-network", "--console=pipe",
        $"--bind={payload}:/payload", "--",
        "systemd.run=\"/bin/sh /payload/script\"", "systemd.wants=multi-user.target",
    ];

    private static async Task WriteGuestAsync(ScratchDirectory scratch, CancellationToken cancellation)
    {
        const string Unpack = "dpkg --extract payload/vmbal-agent_*.deb agent";
        await ChildProcess.RunAsync("sh", ["-c", Unpack], scratch.Root, cancellation);
        await File.WriteAllTextAsync(scratch.PathOf("job"), GuestJob, cancellation);
        var spec = new GuestSpec
        {
            Files =
                [GuestFile.Program(scratch.PathOf("agent/usr/bin/vmbal-agent")), new(scratch.PathOf("job"), "/job")],
        };
        var kernel = await Kernel.GetAsync(spec.KernelName, cancellation);
        File.Copy(kernel.Image, scratch.PathOf("payload/vmlinuz"));
        await Initramfs.WriteAsync(scratch.PathOf("payload/initrd"), spec, kernel, cancellation);
    }

    private static string StartDomain(string name, int setMiB) => $"""
        truncate --size 1G {name}.swap
        virsh define /dev/stdin <<END
        <domain type='qemu'>
          <name>{name}</name>
          <memory unit='MiB'>512</memory>
          <os>
            <type>hvm</type>
            <kernel>/payload/vmlinuz</kernel>
            <initrd>/payload/initrd</initrd>
            <cmdline>{QemuArguments.CommandLineOf(new GuestSpec())} set={setMiB}</cmdline>
          </os>
          <features><acpi/></features>
          <devices>
            <disk type='file'>
              <source file='/payload/{name}.swap'/><target dev='vda' bus='virtio'/><serial>swap</serial>
            </disk>
            <controller type='virtio-serial'/>
            <memballoon model='virtio'/>
            <serial type='file'><source path='/payload/{name}.console'/></serial>
          </devices>
        </domain>
        END
        virsh start {name}
        """;
}
