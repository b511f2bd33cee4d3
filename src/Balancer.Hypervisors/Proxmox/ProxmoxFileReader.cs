namespace Balancer.Hypervisors.Proxmox;

/// <summary>Reaches qemu-guest-agent through the API, which opens, reads and closes a file in one request.</summary>
internal sealed class ProxmoxFileReader(ProxmoxApi api, ProxmoxRun run, TimeSpan rest) : IGuestFileReader
{
    /// <summary>How PVE::QemuServer::Agent begins what the agent itself refused.</summary>
    private const string Refusal = "Agent error: ";

    public TimeSpan RestAfterwards => rest;

    public async Task<string> ReadAsync(string path, CancellationToken cancellation)
    {
        string text;
        try
        {
            // Older nodes refuse the parameter that limits the length, so the limit on replies has to do.
            text = await api.GetAsync(
                $"/{run.Name}/agent/file-read?file={Uri.EscapeDataString(path)}",
                file => file.Text("content") ?? "",
                cancellation);
        }
        catch (HypervisorException failure) when (failure.Message.Split(Refusal, 2) is [_, var cause])
        {
            throw new AgentRefusedException(path, cause);
        }

        return text.Length < IGuestFileReader.MaxFileBytes
            ? text
            : throw new AgentRefusedException(path, "it is too long");
    }

    public void Dispose()
    {
        // The connection is the node's.
    }
}
