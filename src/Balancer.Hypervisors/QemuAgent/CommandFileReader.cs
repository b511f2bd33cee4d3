using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Balancer.Hypervisors.QemuAgent;

/// <summary>Reads files by the agent's own commands, of which it uses three.</summary>
internal abstract class CommandFileReader : IGuestFileReader
{
    /// <summary>Room for a whole file in Base64.</summary>
    protected const int MaxReplyBytes = 2 * IGuestFileReader.MaxFileBytes;

    public async Task<string> ReadAsync(string path, CancellationToken cancellation)
    {
        try
        {
            var handle = (await AskAsync("guest-file-open", new() { ["path"] = path, ["mode"] = "r" })).GetInt64();
            try
            {
                // The agent reads with fread, which stops short only at the end of the file.
                var read = await AskAsync(
                    "guest-file-read", new() { ["handle"] = handle, ["count"] = IGuestFileReader.MaxFileBytes });
                var bytes = read.GetProperty("buf-b64").GetBytesFromBase64();
                return bytes.Length < IGuestFileReader.MaxFileBytes
                    ? Encoding.ASCII.GetString(bytes)
                    : throw new AgentRefusedException(path, "it is too long");
            }
            finally
            {
                await AskAsync("guest-file-close", new() { ["handle"] = handle });
            }
        }
        catch (Exception exception) when (
            exception is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new HypervisorException("What answers for qemu-guest-agent does not speak its protocol.", exception);
        }

        async Task<JsonElement> AskAsync(string command, JsonObject arguments)
        {
            var request = new JsonObject { ["execute"] = command, ["arguments"] = arguments };

            // A handle that is left open stays open in the guest, so the end of the service does not stop a close.
            var token = command == "guest-file-close" ? CancellationToken.None : cancellation;
            var reply = JsonElement.Parse(await ExchangeAsync(request.ToJsonString(), token));
            return reply.TryGetProperty("error", out var error)
                ? throw new AgentRefusedException(path, error.GetProperty("desc").ToString())
                : reply.GetProperty("return");
        }
    }

    public abstract void Dispose();

    /// <summary>Sends one command and gives the text of its reply, in bounded time.</summary>
    protected abstract Task<string> ExchangeAsync(string request, CancellationToken cancellation);
}
