using System.Security;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Libvirt;

/// <summary>A guest with no disks and no sockets of the lab's, so that it can migrate. It runs its file /job.</summary>
internal sealed class MovableDomain(GuestSpec spec, LabLibvirtd home) : IDisposable
{
    private readonly ScratchDirectory _scratch = new();

    /// <summary>The daemon that runs it now.</summary>
    public LabLibvirtd Home { get; private set; } = home;

    /// <param name="devices">Further elements for its devices.</param>
    public async Task StartAsync(string devices, CancellationToken cancellation)
    {
        var kernel = await Kernel.GetAsync(spec.KernelName, cancellation);
        File.Copy(kernel.Image, _scratch.PathOf("vmlinuz"));
        await Initramfs.WriteAsync(_scratch.PathOf("initramfs"), spec, kernel, cancellation);
        File.WriteAllText(_scratch.PathOf("domain.xml"), $"""
            <domain type='qemu'>
              <name>{spec.Name}</name>
              <memory unit='MiB'>{spec.Memory.MiB:0}</memory>
              <os>
                <type arch='x86_64' machine='pc'>hvm</type>
                <kernel>{_scratch.PathOf("vmlinuz")}</kernel>
                <initrd>{_scratch.PathOf("initramfs")}</initrd>
                <cmdline>{SecurityElement.Escape(QemuArguments.CommandLineOf(spec))}</cmdline>
              </os>
              <features><acpi/></features>
              <devices><controller type='usb' model='none'/><memballoon model='virtio'/>{devices}</devices>
            </domain>
            """);
        await LabLibvirtd.HandOverAsync(_scratch.Root, cancellation);
        await Home.VirshAsync(["define", _scratch.PathOf("domain.xml")], cancellation);
        await Home.VirshAsync(["start", spec.Name], cancellation);
    }

    /// <summary>As OpenStack does it: the running domain's XML becomes the definition at the destination.</summary>
    public async Task MigrateAsync(LabLibvirtd destination, CancellationToken cancellation)
    {
        var live = _scratch.PathOf("live.xml");
        File.WriteAllText(live, await Home.VirshAsync(["dumpxml", "--migratable", spec.Name], cancellation));
        await Home.VirshAsync(
            [
                "migrate", "--live", "--persistent", "--undefinesource", "--persistent-xml", live, spec.Name,
                destination.Uri, "--migrateuri", $"unix://{destination.PathOf("migration")}",
            ],
            cancellation);
        Home = destination;
    }

    public void Dispose() => _scratch.Dispose();
}
