using Balancer.Core.Observations;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Vms;
using Balancer.Hypervisors;

namespace Balancer.Host.Inputs;

/// <summary>All that was known of a VM at the start of a round, and what the controller was told of it.</summary>
/// <param name="Config">The file's, with what the hypervisor adds to it.</param>
internal sealed record VmFacts(VmConfig Config, PollerState Polled, AgentState Agent, VmObservation Observation)
{
    public Platform Platform { get; init; }

    public string? MetadataProblem { get; init; }

    /// <summary>The OOM kills that were seen while it lent, since the service started.</summary>
    public long OomKills { get; init; }
}
