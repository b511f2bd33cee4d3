using Balancer.Lab.Guests;
using Balancer.Lab.Product;
using Balancer.V1;

namespace Balancer.Benchmarks.Balance;

/// <summary>The product: the service with its defaults and, unless its name says otherwise, agents.</summary>
internal sealed class VmbalPolicy(string name, Mix mix, GuestGroup guests) : Policy
{
    private readonly GuestAgent[] _agents = RunsAgents(name) ? [.. guests.Select(vm => new GuestAgent(vm))] : [];
    private readonly HostService _service = new(
        mix.Pool,
        mix.MaxSlowdown is { } limit ? $"max_slowdown = \"{limit}\"" : "",
        HostService.TablesOf([.. guests.Zip(mix.Tenants, (guest, tenant) => (guest, tenant.ServiceKeys))])
            + (name == NoAgent ? "\n[defaults]\nmin = \"25%\"\n" : ""),
        mix.ServiceOptions);

    public override Task StartAsync(CancellationToken cancellation) =>
        Task.WhenAll(_agents.Select(agent => agent.StartAsync(cancellation)));

    public override Task<GetStatusResponse?> TryGetStatusAsync(CancellationToken cancellation) =>
        _service.TryGetStatusAsync(cancellation);

    public override async Task<double?[]> FinishAsync(string logPrefix, CancellationToken cancellation)
    {
        await File.WriteAllTextAsync($"{logPrefix}.service.log", _service.Log, cancellation);
        var peaks = new List<double?>();
        foreach (var (guest, agent) in guests.Zip(_agents))
        {
            var log = await agent.ReadLogAsync(cancellation);
            await File.WriteAllTextAsync($"{logPrefix}.{guest.Spec.Name}.agent.log", log, cancellation);
            peaks.Add((await agent.ReadPeakMemoryAsync(cancellation))?.MiB);
        }

        return [.. peaks];
    }

    public override async ValueTask DisposeAsync()
    {
        await _service.DisposeAsync();
        await base.DisposeAsync();
    }
}
