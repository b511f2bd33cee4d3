using System.Text.Json.Nodes;
using Balancer.Hypervisors.QemuAgent;

namespace Balancer.Hypervisors.Libvirt;

/// <summary>Reaches qemu-guest-agent through the daemon, which owns its socket and lets clients take turns.</summary>
/// <remarks>It has a connection of its own, so that a silent agent delays no resize.</remarks>
internal sealed class LibvirtFileReader(string uri, DomainRun run, TimeProvider time) : CommandFileReader
{
    private const int AgentTimeoutSeconds = 2;

    private readonly LibvirtClient _client = new(uri, LibvirtClient.CallTimeout, time);

    public override void Dispose() => _client.Dispose();

    protected override Task<string> ExchangeAsync(string request, CancellationToken cancellation) =>
        _client.CallAsync(connection => Ask(connection, request), "qemu-guest-agent does not answer.", cancellation);

    private string Ask(LibvirtConnection connection, string request)
    {
        using var domain = connection.Require(run);
        try
        {
            return domain.AskQemuAgent(request, AgentTimeoutSeconds) is { Length: <= MaxReplyBytes } reply
                ? reply
                : throw new HypervisorException($"qemu-guest-agent's reply is longer than {MaxReplyBytes / 1024} KiB.");
        }
        catch (LibvirtException error) when (error.Code is Native.ErrorInternal or Native.ErrorAgentCommandFailed)
        {
            // libvirt has turned the agent's refusal into an error of its own.
            var cause = error.Message.Split("': ", 2)[^1];
            return new JsonObject { ["error"] = new JsonObject { ["desc"] = cause } }.ToJsonString();
        }
        catch (DllNotFoundException exception)
        {
            throw new HypervisorException($"{Native.QemuLibrary} cannot be loaded.", exception);
        }
    }
}
