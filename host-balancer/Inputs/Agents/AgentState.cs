using Balancer.Core.Reports;

namespace Balancer.Host.Inputs.Agents;

/// <summary>What the host knows of one VM's agent.</summary>
/// <param name="Report">The last valid report, however old.</param>
/// <param name="ReceivedAt">When it came, as a <see cref="TimeProvider"/> timestamp.</param>
/// <param name="Problem">What is wrong with the agent or its channel, for an operator to read.</param>
/// <param name="Version">The agent's release.</param>
internal sealed record AgentState(GuestReport? Report, long ReceivedAt, string? Problem, string? Version)
{
    public const string NoAnswer = "no agent answers; is vmbal-agent running in the guest?";

    /// <summary>The state of a VM that has no channel for an agent.</summary>
    public static readonly AgentState None = new(Report: null, ReceivedAt: 0, Problem: null, Version: null);

    /// <summary>Whether no agent has ever spoken on its channel. That is no fault: the agent is optional.</summary>
    public bool IsAbsent => this is { Version: null, Problem: NoAnswer };

    /// <summary>Whether the problem is that the channel cannot be opened.</summary>
    public bool IsCutOff { get; init; }

    /// <summary>Whether the agent may come over vsock or TCP, and so needs no serial port.</summary>
    public bool IsListenedFor { get; init; }
}
