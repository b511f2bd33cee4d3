using Balancer.Host.Cli;
using Balancer.Host.Cli.Client;
using Balancer.V1;
using Grpc.Net.Client;

namespace Balancer.Host.Tests.Support;

/// <summary>The service as a process over a <see cref="FakeHost"/>, with a client of its socket.</summary>
internal sealed class ServedHost : IAsyncDisposable
{
    private readonly string[] _arguments;
    private Vmbal? _service;
    private GrpcChannel? _channel;

    private ServedHost(FakeHost vms, string[] arguments) => (Vms, _arguments) = (vms, arguments);

    public FakeHost Vms { get; }

    public Vmbal Service => _service!;

    public Control.ControlClient Client => new(_channel);

    /// <summary>A busy VM that needs 400 MiB and an idle one that needs 96.</summary>
    public static Task<ServedHost> StartAsync(int poolMiB = 1024, string keys = "", params string[] options) =>
        StartAsync(new FakeHost(("busy", 336), ("idle", 32)), poolMiB, keys, options);

    /// <summary>Returns once every VM has a curve.</summary>
    public static async Task<ServedHost> StartAsync(FakeHost vms, int poolMiB, string keys, params string[] options)
    {
        var host = new ServedHost(vms, ["--config", vms.Configure(poolMiB, keys), .. options]);
        try
        {
            await host.RestartAsync();
            await host.StatusAsync(status => status.Vms.All(vm => vm.HasWorkingSetBytes && vm.HasFloorBytes));
            return host;
        }
        catch
        {
            await host.DisposeAsync();
            throw;
        }
    }

    public static ulong MiB(int count) => (ulong)count << 20;

    /// <summary>Ends the service with SIGKILL, if it runs, and starts another on the same state.</summary>
    public async Task RestartAsync()
    {
        Kill();
        _service = await Vmbal.ServeAsync(_arguments);
        _channel = ServiceAddress.Parse(Vms.ApiSocket).OpenChannel();
    }

    public Task<GetStatusResponse> StatusAsync(Func<GetStatusResponse, bool> condition) =>
        Wait.ForAsync(() => Client.GetStatusAsync(new()).ResponseAsync, condition);

    public Task<Reservation> ReservationAsync(string id, ReservationState state) =>
        Wait.ForAsync(() => Client.GetReservationAsync(new() { Id = id }).ResponseAsync, one => one.State == state);

    /// <summary>Runs a client command in this process, against the socket unless it names a host.</summary>
    public async Task<Vmbal.Outcome> RunAsync(params string[] arguments)
    {
        using var output = new StringWriter();
        using var errors = new StringWriter();
        string[] host = arguments.Contains("--host") ? [] : ["--host", Vms.ApiSocket];
        var exitCode = await CommandRunner.RunAsync(AllCommands.Create(), [.. arguments, .. host], output, errors);
        return new Vmbal.Outcome(exitCode, output.ToString(), errors.ToString());
    }

    /// <returns>The output of a command that must succeed.</returns>
    public async Task<string> SayAsync(string commandLine)
    {
        var outcome = await RunAsync(commandLine.Split(' '));
        Assert.True(outcome.ExitCode == 0, outcome.Errors);
        return outcome.Output;
    }

    public ValueTask DisposeAsync()
    {
        Kill();
        return Vms.DisposeAsync();
    }

    private void Kill()
    {
        _channel?.Dispose();
        _service?.Dispose();
        _service = null;
    }
}
