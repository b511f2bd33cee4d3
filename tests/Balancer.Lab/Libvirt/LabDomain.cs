using System.Security;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Libvirt;

/// <summary>The guest of <see cref="QemuArguments"/> as a persistent libvirt domain.</summary>
internal static class LabDomain
{
    private const string KernelFile = "vmlinuz";
    private const string DataFile = "data";
    private const string DefinitionFile = "domain.xml";

    public static async Task StartAsync(
        LabLibvirtd daemon,
        GuestSpec spec,
        ScratchDirectory scratch,
        Kernel kernel,
        string dataDisk,
        CancellationToken cancellation)
    {
        await LabLibvirtd.HandOverAsync(scratch.Root, cancellation);

        // The daemon's user may have no way into the cache. These come second, so that they keep their owner.
        const string Link = "ln \"$0\" \"$1\" 2>/dev/null || cp \"$0\" \"$1\"; chmod a+r \"$1\"";
        await ChildProcess.RunAsync("sh", ["-c", Link, kernel.Image, KernelFile], scratch.Root, cancellation);
        await ChildProcess.RunAsync("sh", ["-c", Link, dataDisk, DataFile], scratch.Root, cancellation);

        await File.WriteAllTextAsync(scratch.PathOf(DefinitionFile), Describe(spec, scratch), cancellation);
        await daemon.VirshAsync(["define", scratch.PathOf(DefinitionFile)], cancellation);
        await daemon.VirshAsync(["start", spec.Name], cancellation);
    }

    private static string Describe(GuestSpec spec, ScratchDirectory scratch)
    {
        // libvirt has no words for a second QMP socket, or for a disk whose writes are thrown away.
        string[] arguments =
        [
            "-qmp", $"unix:{scratch.PathOf(QemuArguments.LabQmpSocket)},server=on,wait=off",
            .. QemuArguments.Disks(spec, scratch.PathOf(DataFile), scratch.PathOf(QemuArguments.SwapFile)),
            .. spec.ExtraArguments,
        ];
        var stated = string.Concat(spec.Stated.Select(setting => $" {setting.Key}='{setting.Value}'"));
        return $"""
            <domain type='{(QemuArguments.UsesKvm ? "kvm" : "qemu")}'
                xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
              <name>{spec.Name}</name>
              <metadata>
                <vmbal:settings xmlns:vmbal='urn:vmbal:1' boot_hold='{spec.BootHold.TotalSeconds:0}s'{stated}/>
              </metadata>
              <memory unit='MiB'>{spec.Memory.MiB:0}</memory>
              <vcpu current='{spec.Cpus}'>{Math.Max(2, spec.Cpus)}</vcpu>
              <os>
                <type arch='x86_64' machine='pc'>hvm</type>
                <kernel>{scratch.PathOf(KernelFile)}</kernel>
                <initrd>{scratch.PathOf(QemuArguments.InitramfsFile)}</initrd>
                <cmdline>{SecurityElement.Escape(QemuArguments.CommandLineOf(spec))}</cmdline>
              </os>
              <features><acpi/></features>
              {DescribeCpu()}
              <on_reboot>{(spec.CanReboot ? "restart" : "destroy")}</on_reboot>
              <devices>
                <controller type='usb' model='none'/>
                <memballoon model='virtio'/>
                <serial type='file'><source path='{scratch.PathOf(QemuArguments.ConsoleFile)}'/></serial>
                {Channel(QemuArguments.AgentPort, "")}
                {Channel(QemuArguments.ShellPort, $"path='{scratch.PathOf(QemuArguments.ShellSocket)}'")}
                {Channel(QemuArguments.LoadPort, $"path='{scratch.PathOf(QemuArguments.LoadSocket)}'")}
              </devices>
              <qemu:commandline>
                {string.Concat(arguments.Select(value => $"<qemu:arg value='{SecurityElement.Escape(value)}'/>"))}
              </qemu:commandline>
            </domain>
            """;
    }

    private static string DescribeCpu()
    {
        var features = QemuArguments.EmulatedFeatures.Select(name => $"<feature policy='require' name='{name}'/>");
        return QemuArguments.UsesKvm
            ? "<cpu mode='host-passthrough'/>"
            : $"<cpu check='none'><model>{QemuArguments.EmulatedModel}</model>{string.Concat(features)}</cpu>";
    }

    private static string Channel(string name, string path) =>
        $"<channel type='unix'><source mode='bind' {path}/><target type='virtio' name='{name}'/></channel>";
}
