using Balancer.Lab.Guests;
using Balancer.Simulation.Baselines;
using Balancer.V1;

namespace Balancer.Benchmarks.Balance;

/// <summary>What sets the guests' sizes during one run. This base leaves them at the equal split.</summary>
internal class Policy : IAsyncDisposable
{
    public const string Fixed = "fixed";
    public const string Vmbal = "vmbal";

    /// <summary>With balloon and disk statistics alone, and a stated minimum of a quarter.</summary>
    public const string NoAgent = Policies.VmbalNoAgent;

    /// <summary>The same with no setting at all.</summary>
    public const string NoAgentDefaults = Policies.VmbalNoAgentDefaults;

    public const string Best = "best";

    /// <summary>Whether it is vmbal, under its own name or one that marks other settings.</summary>
    public static bool RunsProduct(string name) => name.StartsWith(Vmbal, StringComparison.Ordinal);

    public static bool RunsAgents(string name) => RunsProduct(name) && name is not (NoAgent or NoAgentDefaults);

    public static Policy Create(string name, Mix mix, GuestGroup guests) => name switch
    {
        _ when RunsProduct(name) => new VmbalPolicy(name, mix, guests),
        Best => new BestPolicy(mix, guests),
        _ => new Policy(),
    };

    /// <summary>Called as scoring begins.</summary>
    public virtual Task StartAsync(CancellationToken cancellation) => Task.CompletedTask;

    public virtual Task<GetStatusResponse?> TryGetStatusAsync(CancellationToken cancellation) =>
        Task.FromResult<GetStatusResponse?>(null);

    /// <summary>Called when scoring has ended: saves logs, and returns each agent's peak memory in MiB.</summary>
    public virtual Task<double?[]> FinishAsync(string logPrefix, CancellationToken cancellation) =>
        Task.FromResult<double?[]>([]);

    public virtual ValueTask DisposeAsync() => ValueTask.CompletedTask;
}
