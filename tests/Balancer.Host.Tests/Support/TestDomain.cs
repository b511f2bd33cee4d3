namespace Balancer.Host.Tests.Support;

/// <summary>A domain with no operating system.</summary>
internal sealed record TestDomain(string Name)
{
    public const int MemoryMiB = 512;

    /// <summary>A <see cref="BalloonDriver"/> needs the default.</summary>
    public int MaximumMiB { get; init; } = MemoryMiB;

    public int CurrentMiB { get; init; } = MemoryMiB;

    public string Balloon { get; init; } =
        $"<memballoon model='virtio'><address type='pci' slot='{BalloonDriver.PciSlot}'/></memballoon>";

    /// <summary>The attributes of its metadata.</summary>
    public string Settings { get; init; } = "boot_hold='0'";

    public string Elements { get; init; } = "";

    public string Devices { get; init; } = "";

    public async Task DefineAsync(Libvirtd daemon) => await daemon.VirshAsync("define", Write(daemon));

    public async Task StartAsync(Libvirtd daemon)
    {
        await DefineAsync(daemon);
        await daemon.VirshAsync("start", Name);
    }

    public async Task StartTransientAsync(Libvirtd daemon) => await daemon.VirshAsync("create", Write(daemon));

    private string Write(Libvirtd daemon)
    {
        var path = daemon.PathOf($"{Name}.xml");
        File.WriteAllText(path, $"""
            <domain type='qemu' xmlns:qemu='http://libvirt.org/schemas/domain/qemu/1.0'>
              <name>{Name}</name>
              <metadata><vmbal:settings xmlns:vmbal='urn:vmbal:1' {Settings}/></metadata>
              <memory unit='MiB'>{MaximumMiB}</memory>
              <currentMemory unit='MiB'>{CurrentMiB}</currentMemory>
              <os><type arch='x86_64' machine='pc'>hvm</type><loader type='rom'>{daemon.Firmware}</loader></os>
              <features><acpi/></features>
              {Elements}
              <devices><controller type='usb' model='none'/>{Balloon}{Devices}</devices>
              <qemu:commandline>
                <qemu:arg value='-qtest'/><qemu:arg value='unix:{daemon.PathOf(Name)}.qtest,server=on,wait=off'/>
                <qemu:arg value='-qtest-log'/><qemu:arg value='none'/>
              </qemu:commandline>
            </domain>
            """);
        return path;
    }
}
