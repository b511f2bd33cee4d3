using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Microsoft.Extensions.Logging;
using Polly;

namespace Balancer.Host.Vms;

/// <summary>Keeps the roster equal to the running VMs of libvirt or Proxmox.</summary>
/// <remarks>
/// It asks for the whole list each time, so no start or stop can be missed. Only a list takes a VM off the
/// roster: while the daemon is away, its VMs run on and keep their memory.
/// </remarks>
internal sealed partial class Discovery(
    IVmHost host, Func<IReadOnlyList<VmConfig>> configured, Roster roster, TimeProvider time, ILogger logger)
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromSeconds(1);

    private Dictionary<VmRun, ListedVm> _vms = [];

    public async Task RunAsync(CancellationToken cancellation)
    {
        var retry = new ResiliencePipelineBuilder { TimeProvider = time }
            .AddRetry(new()
            {
                ShouldHandle = new PredicateBuilder().Handle<HypervisorException>(),
                MaxRetryAttempts = int.MaxValue,
                Delay = RetryDelay,
                OnRetry = failure =>
                {
                    roster.Listing = new Listing(failure.Outcome.Exception!.Message, Absent: [], host.Platform);
                    return ValueTask.CompletedTask;
                },
            })
            .Build();
        while (true)
        {
            Follow(await retry.ExecuteAsync(async token => await host.ListAsync(token), cancellation));
            await Task.Delay(host.ListInterval, time, cancellation);
        }
    }

    private void Follow(IReadOnlyList<VmRun> running)
    {
        foreach (var run in _vms.Keys.Except(running))
        {
            LogGone(run.Name);
        }

        var configs = configured().ToDictionary(vm => vm.Name);
        _vms = running.ToDictionary(run => run, run => Manage(run, configs.GetValueOrDefault(run.Name, new(run.Name))));
        roster.Replace([.. _vms.Values.OrderBy(vm => vm.Config.Name, StringComparer.Ordinal)]);

        var absent = configs.Keys.Except(running.Select(run => run.Name));
        roster.Listing = new Listing(Problem: null, [.. absent], host.Platform);
    }

    private ListedVm Manage(VmRun run, VmConfig config)
    {
        if (_vms.TryGetValue(run, out var known))
        {
            known.Config = config;
            return known;
        }

        LogFound(run.Name);
        return new ListedVm(config, new VmPoller(host.Open(run), time)) { Platform = host.Platform };
    }

    [LoggerMessage(LogLevel.Information, "{Vm}: Found running.")]
    private partial void LogFound(string vm);

    [LoggerMessage(LogLevel.Information, "{Vm}: No longer runs here, so its memory is free.")]
    private partial void LogGone(string vm);
}
