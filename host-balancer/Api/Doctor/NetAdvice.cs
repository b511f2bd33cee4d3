using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.Planning.Guard.Nets;
using Balancer.Protocol.Channels;

namespace Balancer.Host.Api.Doctor;

/// <summary>Tells an operator how far a VM lends, why no further, and what would change that.</summary>
internal sealed class NetAdvice(VmSnapshot vm, Lending lending)
{
    private readonly string _name = Fixes.Word(vm.Name);

    public string Reason => lending.BarredFor is { } left
        ? $"It killed a process for want of memory while it lent, so it lends nothing for {Quantities.Roughly(left)}."
        : NetInUse + Withheld;

    /// <summary>Empty if nothing that an operator can do would let it lend more.</summary>
    public string Unlock => lending.Limit switch
    {
        LendingLimit.SwapUnknown when vm.CurrentReport is not null =>
            $"Its agent is too old to tell of swap. In the guest, upgrade vmbal-agent to {Release.Version}.",
        LendingLimit.SwapUnknown => $"If it has swap, state it with vmbal set {_name} --swap SIZE.{OrDeflate}",
        LendingLimit.FreeSwap => MoreSwap + OrDeflate,
        LendingLimit.CommitLimit => $"To accept that it may be refused memory, use vmbal set {_name} --min SIZE.",
        LendingLimit.HostCover => $"Add swap to the host, or give the guest its own. {MoreSwap}",
        _ => "",
    };

    private string NetInUse => lending.Net switch
    {
        Net.Swap => "Its net is its swap.",
        Net.DeflateOnOom => "Its net is deflate-on-oom.",
        Net.StatedMinimum => "It lends down to its stated minimum.",
        _ => "It has no safety net.",
    };

    private string Withheld =>
        lending.Withheld == ByteSize.Zero ? "" : $" It could lend {lending.Withheld} more{Cause}.";

    private string Cause => lending.Limit switch
    {
        LendingLimit.SwapUnknown => " if it were known to have swap",
        LendingLimit.FreeSwap => " with enough free swap",
        LendingLimit.CommitLimit => " if a loan did not lower its kernel's commit limit",
        LendingLimit.HostCover => " if the host's swap and reserve covered what it can take back",
        _ => "",
    };

    private bool IsWindows => vm.CurrentReport?.Sources.Contains(AgentProtocol.WindowsSource) == true;

    /// <summary>For all that it could lend, since a new size of the agent's swap file replaces the old one.</summary>
    private string SwapSize
    {
        get
        {
            var covered = vm.Decision.FairShare?.Beyond(lending.Lowest) ?? ByteSize.Zero;
            return $"{Math.Max(1, Math.Ceiling((covered + lending.Withheld).GiB / NetRule.TrustToLend))}G";
        }
    }

    private string MoreSwap => (vm.CurrentReport, IsWindows) switch
    {
        (null, _) => $"Add swap in the guest, and state the total with vmbal set {_name} --swap SIZE.",
        (_, true) => $"In the guest, enlarge the page file by {SwapSize}.",
        _ => $"In the guest, run vmbal-agent --safety-swap {SwapSize}, by OPTIONS in /etc/default/vmbal-agent.",
    };

    /// <summary>Only Linux's virtio balloon deflates by itself.</summary>
    private string OrDeflate =>
        vm.Facts.Polled.Reading is { Steering: Steering.Balloon, VirtioMemFloor: null, DeflatesOnOom: false }
        && !IsWindows
            ? $" Or, on the host: vmbal attach {_name} --net"
            : "";
}
