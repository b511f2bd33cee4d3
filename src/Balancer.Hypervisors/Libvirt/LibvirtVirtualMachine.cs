using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>One run of a domain, over a connection of its own: the daemon serves few calls at once on each.</summary>
internal sealed class LibvirtVirtualMachine(string uri, DomainRun run, TimeProvider time) : IVirtualMachine
{
    private const string Silence = "libvirt does not answer for it. Its QEMU, or the daemon, is stopped or hung.";

    private readonly LibvirtClient _client = new(uri, LibvirtClient.CallTimeout, time);
    private readonly DomainSession _session = new(run, time);
    private bool _hasBeenRead;
    private int? _processId;

    public void Want(Extras extras) => _session.WantsDisks = extras.Disks;

    public IGuestFileReader? OpenQemuAgent() => _session.HasQemuAgent ? new LibvirtFileReader(uri, run, time) : null;

    public async Task<VmReading> ReadAsync(CancellationToken cancellation)
    {
        VmReading reading;
        try
        {
            reading = await CallAsync(_session.Read, cancellation);
        }
        catch (HypervisorException) when (!_hasBeenRead && _session.Described is { } described)
        {
            // While one VM's size is unknown no other may grow, so the daemon's word has to do.
            reading = described with { Obstacle = ResizeObstacle.Silent };
        }

        _hasBeenRead = true;
        _processId ??= PidFiles.FindProcess(uri, run);
        return reading with { ProcessId = _processId };
    }

    public Task ResizeAsync(ByteSize target, CancellationToken cancellation) => CallAsync(
        domain =>
        {
            _session.Resize(domain, target);
            return target;
        },
        cancellation);

    public Task HandBackAsync(CancellationToken cancellation) => !_session.HasSpareNote
        ? Task.CompletedTask
        : CallAsync(
            domain =>
            {
                _session.RemoveNote(domain);
                return true;
            },
            cancellation);

    public void Dispose() => _client.Dispose();

    private Task<T> CallAsync<T>(Func<Domain, T> call, CancellationToken cancellation) => _client.CallAsync(
        connection =>
        {
            using var domain = connection.Require(run);
            return call(domain);
        },
        Silence,
        cancellation);
}
