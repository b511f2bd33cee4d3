using Balancer.Client;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;
using Balancer.V1;
using Grpc.Core;

namespace Balancer.Lab.Product;

/// <summary>The published `vmbal serve`, managing some lab guests. Under libvirt it must find them.</summary>
internal sealed class HostService : IAsyncDisposable
{
    // Short, so that a slow answer does not hold up a benchmark's record of each second.
    private static readonly TimeSpan StatusDeadline = TimeSpan.FromMilliseconds(800);

    private readonly ScratchDirectory _scratch = new();
    private readonly string[] _arguments;
    private ChildProcess _process;
    private string _earlierLogs = "";

    /// <summary>With no pool, the service sizes its own.</summary>
    public HostService(ByteSize? pool, IEnumerable<LabGuest> guests, params string[] options)
        : this(pool, poolKeys: "", guests.Select(guest => (guest, "")), options)
    {
    }

    /// <summary>With further lines for the pool's table, and for that of each plain QEMU guest.</summary>
    public HostService(
        ByteSize? pool, string poolKeys, IEnumerable<(LabGuest Guest, string Keys)> guests, params string[] options)
        : this(pool, poolKeys, TablesOf([.. guests]), options)
    {
    }

    /// <summary>With the tables that say where the VMs are, and any others.</summary>
    public HostService(ByteSize? pool, string poolKeys, string tables, params string[] options)
    {
        var configuration = _scratch.PathOf("vmbal.toml");
        File.WriteAllText(configuration, Describe(pool, poolKeys) + tables);
        _arguments = ["serve", "--config", configuration, .. options];
        _process = ChildProcess.Start(LabPaths.Host, _arguments);
    }

    /// <summary>What the service has written since its last start.</summary>
    public string Log => _process.Output;

    /// <summary>What it has written since its first start.</summary>
    public string WholeLog => _earlierLogs + Log;

    public string ApiSocket => _scratch.PathOf("api.sock");

    /// <summary>Asks the control API. Null means that the service runs but does not answer yet.</summary>
    public async Task<GetStatusResponse?> TryGetStatusAsync(CancellationToken cancellation)
    {
        // A new channel each time, since a kept one backs off for ever longer while the service is starting.
        using var channel = LocalService.OpenChannel(ApiSocket);
        try
        {
            var deadline = TimeProvider.System.GetUtcNow().UtcDateTime + StatusDeadline;
            return await new Control.ControlClient(channel).GetStatusAsync(
                new GetStatusRequest(), deadline: deadline, cancellationToken: cancellation);
        }
        catch (RpcException)
        {
            cancellation.ThrowIfCancellationRequested();
            return _process.HasExited ? throw new LabException($"vmbal serve has ended:\n{Log}") : null;
        }
    }

    /// <summary>Runs a client command against this service and returns what it prints.</summary>
    public Task<string> RunClientAsync(string[] command, CancellationToken cancellation) =>
        ChildProcess.RunAsync(LabPaths.Host, [.. command, "--host", $"unix:{ApiSocket}"], "", cancellation);

    /// <summary>SIGTERM. Returns once the service has ended.</summary>
    public async Task StopAsync(CancellationToken cancellation)
    {
        await ChildProcess.SignalAsync($"{_process.Id}", "TERM", cancellation);
        await Patience.ForAsync("the service to stop", _process.WaitAsync, cancellation);
    }

    /// <summary>kill -9.</summary>
    public Task CrashAsync() => _process.KillAsync();

    /// <summary>kill -9 if it still runs, and a new start on the same configuration and state.</summary>
    public async Task CrashAndRestartAsync()
    {
        await CrashAsync();
        _earlierLogs += $"{Log}\n(killed)\n";
        await _process.DisposeAsync();
        _process = ChildProcess.Start(LabPaths.Host, _arguments);
    }

    public async ValueTask DisposeAsync()
    {
        await _process.DisposeAsync();
        _scratch.Dispose();
    }

    private string Describe(ByteSize? pool, string keys) => $"""
        state_dir = "{_scratch.PathOf("state")}"

        [pool]
        {(pool is { } size ? $"size = \"{size.MiB:0}MiB\"" : "")}
        {keys}

        [api]
        socket = "{ApiSocket}"

        """;

    public static string TablesOf(List<(LabGuest Guest, string Keys)> guests) =>
        guests.FirstOrDefault().Guest?.Libvirtd is { } daemon
            ? TableOf(daemon)
            : string.Concat(guests.Select(vm => $"{Describe(vm.Guest)}{vm.Keys}\n"));

    public static string TableOf(LabLibvirtd daemon) => $"\n[libvirt]\nuri = \"{daemon.Uri}\"\n";

    private static string Describe(LabGuest guest) => $"""

        [[vm]]
        name = "{guest.Spec.Name}"
        qmp = "{guest.QmpSocket}"
        channel = "{guest.AgentSocket}"
        boot_hold = "{guest.Spec.BootHold.TotalSeconds:0}s"
        {string.Join('\n', guest.Spec.Stated.Select(setting => $"{setting.Key} = \"{setting.Value}\""))}

        """;
}
