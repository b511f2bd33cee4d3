using System.Text.Json.Nodes;
using Balancer.Core.Sizes;

namespace Balancer.Lab.Guests;

/// <summary>The lab's own view of a guest's size. It shares no code with the product, whose work it checks.</summary>
internal sealed class Balloon(LineSocket qmp, ByteSize bootMemory) : IDisposable
{
    private readonly SemaphoreSlim _oneCall = new(1);
    private readonly Lock _resetLock = new();
    private int _resets;
    private int _resetsAtLastRead;
    private ByteSize? _figureAtReset;

    /// <summary>How many resets of the guest the calls so far have come across.</summary>
    public int Resets => _resets;

    public Task NegotiateAsync(CancellationToken cancellation) => CallAsync("qmp_capabilities", [], cancellation);

    public async Task<ByteSize> ReadSizeAsync(CancellationToken cancellation)
    {
        var figure = new ByteSize((long)(await CallAsync("query-balloon", [], cancellation))["actual"]!);
        lock (_resetLock)
        {
            // A reset empties the balloon, but QEMU gives the old figure until the new driver first moves it.
            var isOld = _resetsAtLastRead != _resets || figure == _figureAtReset;
            (_resetsAtLastRead, _figureAtReset) = (_resets, isOld ? figure : null);
            return isOld ? bootMemory : figure;
        }
    }

    public Task SetTargetAsync(ByteSize size, CancellationToken cancellation) =>
        CallAsync("balloon", new JsonObject { ["value"] = size.Bytes }, cancellation);

    /// <summary>Sets the target and waits until the guest has that size.</summary>
    public async Task ResizeAsync(ByteSize size, CancellationToken cancellation)
    {
        await SetTargetAsync(size, cancellation);
        await Patience.UntilAsync(
            $"the guest to reach {size}", async token => await ReadSizeAsync(token) == size, cancellation);
    }

    public void Dispose() => _oneCall.Dispose();

    private async Task<JsonNode> CallAsync(string command, JsonObject arguments, CancellationToken cancellation)
    {
        // The id tells this reply from events, and from the reply to a call that was cancelled.
        var id = Guid.NewGuid().ToString();
        var request = new JsonObject { ["execute"] = command, ["arguments"] = arguments, ["id"] = id };
        await _oneCall.WaitAsync(cancellation);
        try
        {
            await qmp.WriteLineAsync(request.ToJsonString(), cancellation);
            while (true)
            {
                var reply = JsonNode.Parse(await qmp.ReadLineAsync(cancellation))!;
                if ((string?)reply["event"] == "RESET")
                {
                    Interlocked.Increment(ref _resets);
                }

                if ((string?)reply["id"] == id)
                {
                    return reply["return"] ?? throw new LabException($"QEMU refused {command}: {reply["error"]}");
                }
            }
        }
        finally
        {
            _oneCall.Release();
        }
    }
}
