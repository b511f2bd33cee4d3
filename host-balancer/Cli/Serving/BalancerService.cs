using System.Net;
using Balancer.Core.Sizes;
using Balancer.Host.Api;
using Balancer.Host.Api.Access;
using Balancer.Host.Api.Calls;
using Balancer.Host.Api.Dashboard;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Loop.History;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Cli.Serving;

/// <summary>Wires the service together and runs it until it is cancelled or a part of it fails.</summary>
internal sealed partial class BalancerService(LiveConfig live, TimeProvider time, ILoggerFactory loggers)
{
    private readonly ILogger _logger = loggers.CreateLogger<BalancerService>();

    public async Task RunAsync(CancellationToken cancellation)
    {
        var config = live.Current;
        var source = new VmSource(config, time, _logger);

        // Early, so that a second instance is turned away before it touches any VM. A pipe is claimed by listening.
        var isPipe = Addresses.PipeIn(config.ApiSocket) is not null;
        using var socket = isPipe ? null : await ApiSocket.ClaimAsync(config.ApiSocket, cancellation);
        var stateDirectory = StateDirectory.Choose(config.StateDirectory);
        using var state = new StateStore(StateFile.Open(stateDirectory));
        using var record = Record.Open(stateDirectory, time.GetUtcNow());
        var credentials = ApiCredentials.Load(config.Api, stateDirectory, time);
        live.Reloading += () => credentials?.Reload();

        await using var agents = await AgentHub.StartAsync(time, loggers, cancellation);
        agents.Listen(config.Agents);
        await using var roster = new Roster();
        var listing = source.Fill(roster, state, () => live.Current);
        var starter = LateStarterOf(config, roster);
        try
        {
            var loop = new ControlLoop(
                live, roster, agents, state, new PoolSizer(new HostSensors()), time, _logger,
                () => [.. WarningsOf(record, state), .. credentials?.Warnings ?? [], .. starter?.Warnings ?? []]);
            live.Objection = next => PoolFloor.Objection(loop.Snapshots.Latest, state.Settings.Current, next);
            var recorder = new Recorder(loop.Snapshots, record, state.Needs, time);
            var keeper = new ReservationKeeper(state, loop.Snapshots, time, _logger);
            using var control = new ControlService(live, state, recorder, keeper, time, _logger)
            {
                Credentials = credentials,
            };
            await using var servers = new WebServers(loggers);
            await StartServersAsync(servers, socket, credentials, control, recorder, cancellation);

            var (action, pool) = (config.Observe ? "observes" : "balances", loop.Snapshots.Latest.Outlook.Nominal);
            var api = isPipe ? config.ApiSocket : $"unix:{config.ApiSocket}";
            LogStart(Release.Version, action, source.Description, pool, api);
            Func<CancellationToken, Task>[] parts =
            [
                loop.RunAsync, recorder.RunAsync, keeper.RunAsync, new Heartbeat(loop.Snapshots, time).RunAsync,
                token => state.KeepSavingAsync(time, _logger, token), token => record.KeepSavingAsync(time, token),
                token => starter?.RunAsync(token) ?? Task.Delay(Timeout.Infinite, token), .. listing,
            ];
            try
            {
                await Parts.RunTogetherAsync(parts, cancellation);
            }
            finally
            {
                // Before the servers wait for their clients, so that none of those can hold up the end of a shrink.
                await roster.LetGoAsync();
            }
        }
        finally
        {
            await state.UseAsync(state.Save, CancellationToken.None);
            record.Save();
            if (state.Problem is { } problem)
            {
                LogUnsaved(problem);
            }

            foreach (var vm in roster.Vms)
            {
                if (vm.Poller?.UnfinishedTarget is { } target)
                {
                    LogUnfinished(vm.Config.Name, target);
                }
            }

            LogStop();
        }
    }

    /// <summary>A disk that refuses the state refuses the record too, which needs no second warning.</summary>
    private static string[] WarningsOf(Record record, StateStore state) =>
        record.Problem is { } problem && state.Problem is null ? [$"The record is not being saved. {problem}"] : [];

    private LateStarter? LateStarterOf(HostConfig config, Roster roster) =>
        config.Hypervisor.Choose() == Platform.Libvirt
            ? new(LibvirtUri.Choose(config.Hypervisor.LibvirtUri), new(config.ApiSocket), roster, time, _logger)
            : null;

    private async Task StartServersAsync(
        WebServers servers,
        ApiSocket? socket,
        ApiCredentials? credentials,
        ControlService control,
        Recorder recorder,
        CancellationToken cancellation)
    {
        var settings = live.Current.Api;
        var api = new ApiServer(control, recorder);
        var local = socket is null ? api.OnPipe(live.Current.ApiSocket) : api.OnSocket(socket);
        await servers.StartAsync(local, cancellation);
        if (settings.Listen is { } address && credentials is not null)
        {
            await servers.StartAsync(api.OnTcp(address, credentials), cancellation);
            LogTcp(address, credentials.Description);
        }

        if (settings.Dashboard is { } page)
        {
            await servers.StartAsync(new DashboardServer(control, recorder).At(page), cancellation);
            LogDashboard(page);
        }
    }

    [LoggerMessage(LogLevel.Information, "vmbal {Version} {Action} a pool of {Pool}. VMs: {Vms}. API: {Api}")]
    private partial void LogStart(string version, string action, string vms, ByteSize pool, string api);

    [LoggerMessage(LogLevel.Information, "The API is on https://{Address} too. {Credentials}")]
    private partial void LogTcp(IPEndPoint address, string credentials);

    [LoggerMessage(LogLevel.Information, "The dashboard is on http://{Address}/, with metrics at /metrics.")]
    private partial void LogDashboard(IPEndPoint address);

    [LoggerMessage(LogLevel.Error, "The latest decisions are lost. {Problem}")]
    private partial void LogUnsaved(string problem);

    [LoggerMessage(LogLevel.Warning, "{Vm}: Its shrink could not be called off, so it may go on to {Target}.")]
    private partial void LogUnfinished(string vm, ByteSize target);

    [LoggerMessage(LogLevel.Information, "Stopped. The VMs stay at their sizes; vmbal restore gives memory back.")]
    private partial void LogStop();
}
