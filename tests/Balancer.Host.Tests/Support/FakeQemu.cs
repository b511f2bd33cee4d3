using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;

namespace Balancer.Host.Tests.Support;

/// <summary>A QMP server with an obedient guest. Like QEMU, it serves one client at a time.</summary>
internal sealed class FakeQemu : IAsyncDisposable
{
    public const uint VsockCid = 42;

    private const string DriveFigures = """
        {"unmap_operations": 0, "unmap_merged": 0, "flush_total_time_ns": 0, "wr_highest_offset": 0,
         "wr_total_time_ns": 0, "failed_wr_operations": 0, "failed_rd_operations": 0, "wr_merged": 0, "wr_bytes": 0,
         "timed_stats": [], "failed_unmap_operations": 0, "failed_flush_operations": 0, "account_invalid": true,
         "rd_total_time_ns": 5000000, "invalid_unmap_operations": 0, "flush_operations": 0, "wr_operations": 0,
         "unmap_bytes": 0, "rd_merged": 0, "rd_bytes": 40960, "unmap_total_time_ns": 0, "invalid_flush_operations": 0,
         "account_failed": true, "rd_operations": 10, "invalid_wr_operations": 0, "invalid_rd_operations": 0}
        """;

    /// <summary>One drive, in the shape and at the length that QEMU 7.2 gives it.</summary>
    private static readonly string Drives =
        $$"""[{"device": "", "parent": {"stats": {{DriveFigures}} }, "stats": {{DriveFigures}}, "qdev": "disk0"}]""";

    private readonly Socket _listener = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly CancellationTokenSource _stop = new();
    private readonly ByteSize _full;
    private readonly Task _serving;
    private volatile Move _move;
    private int _samples;

    public FakeQemu(string path, ByteSize full)
    {
        Path = path;
        _full = full;
        _move = new Move(full, full, Stopwatch.GetTimestamp());
        _listener.Bind(new UnixDomainSocketEndPoint(path));
        _listener.Listen();
        _serving = Task.Run(ServeAsync);
    }

    public string Path { get; }

    public ByteSize Actual => _move is var (from, to, at) && ShrinkPerSecond is { } speed
        ? ByteSize.Max(to, from - ByteSize.FromMiB(Math.Floor(speed.MiB * Stopwatch.GetElapsedTime(at).TotalSeconds)))
        : Target;

    /// <summary>Setting it acts as another controller.</summary>
    public ByteSize Target
    {
        get => _move.To;
        set
        {
            var to = ByteSize.Min(value, _full);
            _move = new Move(ShrinkPerSecond is null ? to : Actual, to, Stopwatch.GetTimestamp());
        }
    }

    /// <summary>Null shrinks at once. It always grows at once.</summary>
    public ByteSize? ShrinkPerSecond { get; set; }

    public ConcurrentQueue<JsonNode> Requests { get; } = [];

    /// <summary>By command, the members of a reply to give instead of the usual one.</summary>
    public ConcurrentDictionary<string, string> Replies { get; } = [];

    /// <summary>Changes the text of every reply. An empty result stands for a hung QEMU.</summary>
    public Func<string, string> Distort { get; set; } = reply => reply;

    /// <summary>Whether to close the connection after a reply.</summary>
    public Func<string, bool> HangsUpAfter { get; set; } = _ => false;

    /// <summary>What its balloon statistics show as in use, beside 64 MiB for its kernel.</summary>
    public ByteSize WorkingSet { get; set; }

    /// <summary>While true, its balloon takes nothing from the guest.</summary>
    public bool IsStuck { get; set; }

    /// <summary>Whether its balloon device offers deflate-on-oom.</summary>
    public bool OffersDeflation { get; set; }

    public static string Error(string errorClass) => $$""" "error": {"class": "{{errorClass}}", "desc": "no"} """;

    public IEnumerable<JsonNode> ArgumentsOf(string command) =>
        Requests.Where(request => (string?)request["execute"] == command).Select(request => request["arguments"]!);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _serving.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _listener.Dispose();
    }

    private async Task ServeAsync()
    {
        while (true)
        {
            await using var stream = new NetworkStream(await _listener.AcceptAsync(_stop.Token), ownsSocket: true);
            try
            {
                await TalkAsync(new StreamReader(stream), new StreamWriter(stream) { AutoFlush = true });
            }
            catch (IOException)
            {
                // The client hung up; the next may come.
            }
        }
    }

    private async Task TalkAsync(StreamReader reader, StreamWriter writer)
    {
        await writer.WriteLineAsync("""{"QMP": {"version": {}, "capabilities": []}}""");
        while (await reader.ReadLineAsync(_stop.Token) is { } line)
        {
            var request = JsonNode.Parse(line)!;
            var command = (string)request["execute"]!;
            var members = Replies.GetValueOrDefault(command) ?? $"\"return\": {Answer(command, request["arguments"]!)}";
            var reply = Distort($"{{{members}, \"id\": {request["id"]!.ToJsonString()}}}\r\n");
            Requests.Enqueue(request);
            await writer.WriteAsync(reply.AsMemory(), _stop.Token);
            if (HangsUpAfter(reply))
            {
                return;
            }
        }
    }

    private string Answer(string command, JsonNode arguments)
    {
        if (command == "balloon" && !(IsStuck && (long)arguments["value"]! < Actual.Bytes))
        {
            Target = new ByteSize((long)arguments["value"]!);
        }

        return command switch
        {
            "query-balloon" => $$"""{"actual": {{Actual.Bytes}} }""",
            "query-memory-size-summary" => $$"""{"base-memory": {{_full.Bytes}}, "plugged-memory": 0}""",
            "query-status" => """{"status": "running", "running": true}""",
            "qom-list" => """[{"name": "b0", "type": "child<virtio-balloon-pci>"}]""",
            "qom-get" when (string?)arguments["property"] == "guest-cid" => $"{VsockCid}",
            "qom-get" when (string?)arguments["property"] == "deflate-on-oom" => OffersDeflation ? "true" : "false",
            "query-memory-devices" => "[]",
            "query-blockstats" => Drives,
            "qom-get" => IdleStatistics(),
            "x-query-virtio-status" => """{"status": {"statuses": ["VIRTIO_CONFIG_S_DRIVER_OK: ready"]}}""",
            _ => "{}",
        };
    }

    private string IdleStatistics()
    {
        var free = Actual.Beyond(WorkingSet + ByteSize.FromMiB(64)).Bytes;
        return $$"""
            {"last-update": {{++_samples}}, "stats": {"stat-free-memory": {{free}}, "stat-available-memory": {{free}},
             "stat-major-faults": 7, "stat-swap-in": 0, "stat-swap-out": 0} }
            """;
    }

    private sealed record Move(ByteSize From, ByteSize To, long At);
}
