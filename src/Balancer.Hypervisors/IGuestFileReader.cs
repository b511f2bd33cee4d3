namespace Balancer.Hypervisors;

/// <summary>One short visit to a guest's qemu-guest-agent. Its channel is free for others again afterwards.</summary>
internal interface IGuestFileReader : IDisposable
{
    /// <summary>Several times the longest file that is read.</summary>
    const int MaxFileBytes = 32 * 1024;

    /// <summary>The name of the agent's serial port.</summary>
    const string PortName = "org.qemu.guest_agent.0";

    /// <summary>The least time until the next visit, where visits cost the host dearly.</summary>
    TimeSpan RestAfterwards => TimeSpan.Zero;

    /// <summary>The guest's own text, so it may be anything. It ends in bounded time.</summary>
    /// <exception cref="AgentRefusedException">The agent answered, but would not or could not read it.</exception>
    /// <exception cref="HypervisorException">It did not answer, or not as an agent does.</exception>
    Task<string> ReadAsync(string path, CancellationToken cancellation);
}

/// <param name="cause">In the guest's words, of which only a line of plain ones is kept.</param>
internal sealed class AgentRefusedException(string path, string cause)
    : HypervisorException($"qemu-guest-agent does not read {path}: {Plain(cause)}.")
{
    private const int MaxCauseLength = 160;

    private static string Plain(string text) =>
        string.Concat(text.Take(MaxCauseLength).Select(letter => letter is >= ' ' and <= '~' ? letter : ' '))
            .TrimEnd(' ', '.');
}
