using Balancer.Protocol.Channels;

namespace Balancer.Host.Inputs.Agents;

/// <summary>Owns a guest's channel, and fails when the guest sends more than it is allowed.</summary>
/// <remarks>
/// Reading slowly instead would leave megabytes queued in the port, with the next agent's hello behind them.
/// Hanging up makes QEMU discard them.
/// </remarks>
internal sealed class MeteredStream(Stream channel, GuestAgent agent) : DuplexStream
{
    /// <summary>A read costs the host much the same however little it brings.</summary>
    private const int LeastBytesCharged = 512;

    /// <exception cref="InvalidDataException">The allowance is spent, and the channel should be closed.</exception>
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken)
    {
        var count = await channel.ReadAsync(buffer, cancellationToken);
        if (count > 0 && !agent.Allowance.Bytes.TryTake(Math.Max(count, LeastBytesCharged)))
        {
            agent.NoteExcess($"{AgentAllowance.KiBPerSecond} KiB a second");
            throw new InvalidDataException("The guest sent more than it is allowed.");
        }

        return count;
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken) =>
        channel.WriteAsync(buffer, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        channel.Dispose();
        base.Dispose(disposing);
    }
}
