using System.Text.Json;

namespace Balancer.Hypervisors.Proxmox;

/// <param name="Name">The VM's id. Proxmox's names are optional, and need not be unique.</param>
internal sealed record ProxmoxRun(string Name, long ProcessId) : VmRun(Name);

/// <summary>The running QEMU guests of this Proxmox VE node.</summary>
internal sealed class ProxmoxHost(ProxmoxSettings settings, TimeProvider time) : IVmHost
{
    private readonly ProxmoxToken _token = new(settings, time);

    public ProxmoxNode Node { get; } = new(new ProxmoxApi(settings, time), time);

    public Platform Platform => Platform.Proxmox;

    public TimeSpan ListInterval => TimeSpan.FromSeconds(1);

    public static List<ProxmoxRun> RunsIn(JsonElement list) =>
    [
        .. list.EnumerateArray()
            .Where(vm => vm.Text("status") == "running")
            .Select(vm => new ProxmoxRun($"{vm.Required("vmid")}", vm.Required("pid")))
            .DistinctBy(run => run.Name),
    ];

    // The short list asks nothing of any QEMU, so one that hangs cannot hold it up.
    public async Task<IReadOnlyList<VmRun>> ListAsync(CancellationToken cancellation)
    {
        Node.Api.UseToken(await _token.GetAsync(cancellation));
        var runs = await Node.Api.GetAsync("", RunsIn, cancellation);
        Node.VmCount = runs.Count;
        Node.Survey(cancellation);
        return runs;
    }

    public IVirtualMachine Open(VmRun run) => new ProxmoxVirtualMachine(Node, (ProxmoxRun)run, time);

    public void Dispose() => Node.Api.Dispose();
}
