using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>What the kernel does about an allocation that does not fit.</summary>
/// <param name="Reserves">What a large process of an ordinary user may not commit. Null if no limit holds.</param>
internal sealed record AllocationRules(ByteSize? Reserves, double CommitLimitPerByte, bool DeflatesOnOom)
{
    private const int NeverOvercommit = 2;

    /// <summary>VIRTIO_BALLOON_F_DEFLATE_ON_OOM. Sysfs shows each negotiated bit as a digit, from bit 0.</summary>
    private const int DeflateOnOomBit = 2;

    public static AllocationRules Read(string root)
    {
        var deflates = FeaturesOf("virtio_balloon").Any(bits => bits.ElementAtOrDefault(DeflateOnOomBit) == '1');
        if (Setting("overcommit_memory") != NeverOvercommit)
        {
            return new AllocationRules(Reserves: null, CommitLimitPerByte: 0, deflates);
        }

        // A balloon that deflates on OOM counts as used memory, so the total stays. Unplugging always lowers it.
        var followsSize = Setting("overcommit_kbytes") == 0 && (!deflates || FeaturesOf("virtio_mem").Any());
        return new AllocationRules(
            ByteSize.FromKiB(Setting("admin_reserve_kbytes") + Setting("user_reserve_kbytes")),
            followsSize ? Setting("overcommit_ratio") / 100.0 : 0,
            deflates);

        long Setting(string name) =>
            long.TryParse(KernelFile.TryReadText($"{root}/proc/sys/vm/{name}"), out var value) ? value : 0;

        // The driver's directory links to the devices that it is bound to.
        IEnumerable<string> FeaturesOf(string driver) => KernelFile
            .Directories($"{root}/sys/bus/virtio/drivers/{driver}", "virtio*")
            .Select(device => KernelFile.TryReadText($"{device}/features") ?? "");
    }

    /// <param name="shown">CommitLimit of meminfo, which is there whether or not it is enforced.</param>
    public ByteSize? Enforced(ByteSize shown) =>
        Reserves is { } reserves ? ByteSize.Max(shown - reserves, ByteSize.Zero) : null;
}
