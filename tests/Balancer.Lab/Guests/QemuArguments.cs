using Balancer.Core.Sizes;
using Balancer.Lab.Images;

namespace Balancer.Lab.Guests;

/// <summary>QEMU's command line. It runs in the guest's scratch directory, where these files are.</summary>
internal static class QemuArguments
{
    public const string Program = "qemu-system-x86_64";
    public const string InitramfsFile = "initramfs";
    public const string SwapFile = "swap";
    public const string ConsoleFile = "console.log";
    public const string BalancerQmpSocket = "vmbal.qmp";
    public const string LabQmpSocket = "lab.qmp";
    public const string AgentSocket = "agent.sock";
    public const string ShellSocket = "shell.sock";
    public const string LoadSocket = "load.sock";
    public const string AgentPort = "org.vmbal.agent.0";
    public const string ShellPort = "org.vmbal.lab.shell";
    public const string LoadPort = "org.vmbal.lab.load";
    public const string EmulatedModel = "qemu64";

    // A busy host makes the kernel distrust its timers, and any clock but the TSC is slow to read.
    private const string KernelArguments =
        "console=ttyS0 quiet panic=-1 rootfstype=tmpfs tsc=reliable no_timer_check cryptomgr.notests";

    /// <summary>The least that .NET runs on. Richer models are slower to emulate.</summary>
    public static string[] EmulatedFeatures => ["ssse3", "sse4.1", "sse4.2", "popcnt"];

    /// <summary>Some machines have a /dev/kvm that opens although the CPU cannot run guests; those hang.</summary>
    public static bool UsesKvm { get; } =
        File.ReadLines("/proc/cpuinfo").Any(line => line.Split(' ').Any(flag => flag is "vmx" or "svm")) && KvmOpens();

    public static List<string> For(GuestSpec spec, Kernel kernel, string dataDisk)
    {
        // With a thread for each CPU, QEMU 7.2 can run stale code after the kernel patches a tracepoint in or out.
        var emulator = spec.Cpus > 1 ? "tcg,thread=single" : "tcg";
        var emulatedCpu = string.Join(",+", [EmulatedModel, .. EmulatedFeatures]);
        return
        [
            "-name", spec.Name, "-nodefaults", "-no-user-config", "-display", "none",
            "-action", spec.CanReboot ? "reboot=reset" : "reboot=shutdown",
            "-accel", UsesKvm ? "kvm" : emulator, "-cpu", UsesKvm ? "host" : emulatedCpu,

            // With at most one CPU, QEMU before 8.1 leaves out memory barriers that disk I/O relies on.
            "-smp", $"{spec.Cpus},maxcpus={Math.Max(2, spec.Cpus)}",
            "-m", MemoryOf(spec),
            "-kernel", kernel.Image, "-initrd", InitramfsFile, "-append", CommandLineOf(spec),
            "-serial", $"file:{ConsoleFile}",
            "-qmp", $"unix:{BalancerQmpSocket},server=on,wait=off",
            "-qmp", $"unix:{LabQmpSocket},server=on,wait=off",
            "-device", $"virtio-balloon-pci,id=balloon0,deflate-on-oom={(spec.DeflatesOnOom ? "on" : "off")}",
            "-device", "virtio-serial-pci",
            .. Port("agent", AgentPort, AgentSocket),
            .. Port("shell", ShellPort, ShellSocket),
            .. Port("load", LoadPort, LoadSocket),
            .. Disks(spec, dataDisk, SwapFile),
            .. spec.ExtraArguments,
        ];
    }

    public static string CommandLineOf(GuestSpec spec) => $"{KernelArguments} {spec.KernelArguments}";

    /// <summary>They sit in PCI slots beyond those that libvirt hands out.</summary>
    public static string[] Disks(GuestSpec spec, string dataDisk, string swapFile) =>
    [
        .. Disk("data", $"{dataDisk.Replace(",", ",,")},snapshot=on", spec.Iops, slot: "0x10"),
        .. spec.Swap > ByteSize.Zero ? Disk("swap", swapFile, spec.Iops, slot: "0x11") : [],
    ];

    private static string MemoryOf(GuestSpec spec) => spec.PluggableMemory == ByteSize.Zero
        ? $"{spec.Memory.MiB:0}M"
        : $"{spec.Memory.MiB:0}M,slots={spec.MemorySlots},maxmem={(spec.Memory + spec.PluggableMemory).MiB:0}M";

    private static string[] Port(string id, string name, string socket) =>
    [
        "-chardev", $"socket,id={id},path={socket},server=on,wait=off",
        "-device", $"virtserialport,chardev={id},name={name}",
    ];

    private static string[] Disk(string id, string file, int iops, string slot) =>
    [
        "-drive", $"id={id},if=none,format=raw,cache=unsafe,throttling.iops-total={iops},file={file}",
        "-device", $"virtio-blk-pci,drive={id},serial={id},addr={slot}",
    ];

    private static bool KvmOpens()
    {
        try
        {
            File.OpenHandle("/dev/kvm", FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite).Dispose();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
