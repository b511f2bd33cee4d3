using Balancer.Core.Sizes;
using Balancer.Planning.Guard.Accounts;
using Balancer.Planning.Guard.Balloons;

namespace Balancer.Planning.Guard;

/// <summary>What the guard made of one VM's goal.</summary>
/// <param name="Target">Where the VM is headed; in observe mode, where it would be.</param>
/// <param name="Reason">Why the target last changed, or why a VM that is short gets nothing.</param>
internal sealed record Command(VmState State, ByteSize Target, string Reason)
{
    /// <summary>What to tell the hypervisor now, if anything.</summary>
    public ByteSize? Send { get; init; }

    public required Move Move { get; init; }

    public required AccountStatement Account { get; init; }

    public double SecondsLost { get; init; }

    /// <summary>What its balloon is about to take, of which elastic applications are told first.</summary>
    public ByteSize Notice { get; init; }

    public ByteSize Lent { get; init; }

    public ByteSize? MissingInGuest { get; init; }

    public string? Event { get; init; }

    public IReadOnlyList<string> Warnings { get; init; } = [];
}
