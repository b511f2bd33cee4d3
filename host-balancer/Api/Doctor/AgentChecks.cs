using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Says what more could be known of the VMs that have no agent. None of it is a fault.</summary>
internal static class AgentChecks
{
    private const int MostNamed = 5;

    /// <summary>An idle guest reads less, for its logs and timers.</summary>
    private static readonly ByteSize NotableReads = ByteSize.FromMiB(1);

    /// <summary>
    /// Guests that read come first, since they may be losing speed now. Then come those with the most memory that
    /// may be idle or needed, for all that the host can see.
    /// </summary>
    public static Check Ranking(PoolSnapshot pool)
    {
        var ranked = pool.Vms
            .Where(vm => vm is { CurrentReport: null, Facts: { CanResize: true, Settings.OptsOut: false } })
            .Select(vm => (vm.Name, Reads: ReadsOf(vm), Unseen: UnseenIn(vm)))
            .Where(vm => vm.Reads is not null || vm.Unseen > ByteSize.Zero)
            .OrderByDescending(vm => (vm.Reads ?? ByteSize.Zero, vm.Unseen))
            .ToList();
        var lines = ranked.Take(MostNamed).Select((vm, index) => vm.Reads is { } reads
            ? $"{index + 1}. {vm.Name} reads {reads} a second, perhaps for want of memory."
            : $"{index + 1}. {vm.Name} holds {vm.Unseen} that it may not need.");
        var others = ranked.Count > MostNamed ? $" {ranked.Count - MostNamed} more would gain less." : "";
        return ranked.Count == 0
            ? Passed("agents")
            : Advised(
                "agents",
                $"An agent would help most in these: {string.Join(' ', lines)}{others}",
                "Install vmbal-agent in them, in that order. Their own checks below say how.");
    }

    /// <summary>Nothing unless its qemu-guest-agent has been asked.</summary>
    public static IEnumerable<Check> QemuAgent(VmSnapshot vm) => vm.Facts.Visit switch
    {
        null => [],
        { Problem: { } problem } => [Advised("qemu-ga", problem, StepFor(vm.Facts.Platform))],
        _ => [Passed("qemu-ga")],
    };

    private static string StepFor(Platform platform) =>
        "In a Linux guest, let it run guest-file-open, guest-file-read and guest-file-close, or install vmbal-agent."
        + (platform == Platform.Proxmox ? " The API token needs VM.GuestAgent.FileRead on the VM too." : "");

    private static ByteSize? ReadsOf(VmSnapshot vm) =>
        vm.Facts.Polled.ReadPerSecond is { } reads && reads >= NotableReads ? reads : null;

    /// <summary>What it holds above its minimum and does not show as free.</summary>
    private static ByteSize UnseenIn(VmSnapshot vm)
    {
        var least = vm.Facts.Settings.Min ?? (vm.Facts.FullSize / 4) ?? ByteSize.Zero;
        var free = vm.Facts.Statistics?.Value.Free ?? ByteSize.Zero;
        return vm.Facts.Size.GetValueOrDefault().Beyond(least + free);
    }
}
