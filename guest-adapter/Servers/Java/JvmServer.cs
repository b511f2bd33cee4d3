using System.Globalization;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;

namespace Balancer.Adapter.Servers.Java;

/// <summary>A HotSpot JVM. ZGC takes a soft limit. G1 takes none, and can only be made to keep less free.</summary>
internal sealed partial class JvmServer(string match) : IServer
{
    private const string SoftLimit = "SoftMaxHeapSize";
    private const string LeastFree = "MinHeapFreeRatio";
    private const string MostFree = "MaxHeapFreeRatio";
    private const string IdleCollection = "G1PeriodicGCInterval";
    private const int LongestUncommitSeconds = 3;

    private Attached? _jvm;
    private TimeSpan _collected;
    private bool _isIdleOverLimit;

    private Attached Jvm => _jvm ?? throw new ServerException("The JVM has ended.");

    public Task<ServerReading> ReadAsync(CancellationToken cancellation) => GuardAsync(async () =>
    {
        if (_jvm is null || _jvm.Run != _jvm.Process.Run)
        {
            var process = JvmProcess.Find(match);
            _jvm = new Attached(process, process.Run, new JvmAttach(process));
        }

        var flags = Jvm.Flags ??= await ReadFlagsAsync(cancellation);
        var refusal = RefusalOf(flags);
        Dictionary<string, long> settings = [];
        string[] names = Jvm.IsZ ? [SoftLimit] : [LeastFree, MostFree, IdleCollection];
        foreach (var name in refusal is null ? names : [])
        {
            var line = await Jvm.Attach.RunAsync("printflag", name, "", cancellation);
            settings[name] = NumberIn(line[(line.IndexOf('=') + 1)..]);
        }

        var heap = refusal is null ? await ReadHeapAsync(cancellation) : ByteSize.Zero;
        var collected = Jvm.Process.ReadCollectorTime();
        _isIdleOverLimit = collected == _collected && heap.Bytes > settings.GetValueOrDefault(SoftLimit, long.MaxValue);
        _collected = collected;
        return new ServerReading(Jvm.Run, settings, heap)
        {
            LimitName = refusal is null && Jvm.IsZ ? SoftLimit : null,
            Least = new ByteSize(NumberIn(flags.GetValueOrDefault("MinHeapSize", "0"))),
            Most = new ByteSize(NumberIn(flags.GetValueOrDefault("MaxHeapSize", "0"))),
            Lost = collected / Environment.ProcessorCount,
            Refusal = refusal,
        };
    });

    /// <summary>The least ratio goes first, since it may never exceed the most.</summary>
    public IReadOnlyList<Setting> SettingsFor(ByteSize limit, bool isLargest, ServerReading reading)
    {
        if (reading.LimitName is not null)
        {
            return [new(SoftLimit, limit.Bytes)];
        }

        // G1 returns memory only after marking, which an idle heap never starts by itself.
        Setting[] tight = [AtMost(LeastFree, 10), AtMost(MostFree, 20)];
        return reading.Used > limit ? [.. tight, new(IdleCollection, 1000)] : isLargest ? [] : tight;

        Setting AtMost(string name, long percent) => new(name, Math.Min(reading.Settings[name], percent));
    }

    public Task SetAsync(Setting setting, CancellationToken cancellation) => GuardAsync(() => Jvm.Attach.RunAsync(
        "setflag", setting.Name, setting.Value.ToString(CultureInfo.InvariantCulture), cancellation));

    public Task<ByteSize> ReadResidentAsync(CancellationToken cancellation) => GuardAsync(async () =>
    {
        // An idle ZGC would not notice its limit. A busy one does, and would keep this call waiting.
        if (_isIdleOverLimit)
        {
            await Jvm.Attach.RunAsync("jcmd", "GC.run", "", cancellation);
        }

        return Jvm.Process.Resident;
    });

    public void Dispose() => _jvm = null;

    private static string? RefusalOf(Dictionary<string, string> flags)
    {
        bool IsOn(string name) => flags.GetValueOrDefault(name) == "true";

        var isZ = IsOn("UseZGC");
        if (!(isZ || IsOn("UseG1GC")) || !flags.ContainsKey(SoftLimit))
        {
            return "Only ZGC and G1 give memory back on request, from Java 13 on. Start it with -XX:+UseZGC.";
        }

        if (flags["MinHeapSize"] == flags["MaxHeapSize"])
        {
            return "Its heap cannot shrink, since -Xms equals -Xmx. Lower -Xms.";
        }

        return isZ && !(IsOn("ZUncommit") && NumberIn(flags["ZUncommitDelay"]) <= LongestUncommitSeconds)
            ? "ZGC would keep freed memory for too long. Start it with -XX:+ZUncommit -XX:ZUncommitDelay=1."
            : null;
    }

    private static long NumberIn(string text) => long.TryParse(text, CultureInfo.InvariantCulture, out var number)
        ? number
        : throw new ServerException($"The JVM gave \"{text}\" in place of a number.");

    private static async Task<T> GuardAsync<T>(Func<Task<T>> call)
    {
        try
        {
            return await call();
        }
        catch (Exception error) when (error is IOException or SocketException or UnauthorizedAccessException)
        {
            throw new ServerException($"The JVM does not answer: {error.Message}", error);
        }
    }

    [GeneratedRegex(@"^ *\S+ (?<name>\w+) +:?= (?<value>\S*)", RegexOptions.Multiline)]
    private static partial Regex Flag();

    /// <summary>ZGC's word, and G1's in newer and in older versions.</summary>
    [GeneratedRegex(@"(?:ZHeap .*?, capacity|garbage-first heap .*?(?:committed|total)) (?<size>\d+)(?<unit>[KM])")]
    private static partial Regex Committed();

    private async Task<Dictionary<string, string>> ReadFlagsAsync(CancellationToken cancellation) =>
        Flag().Matches(await Jvm.Attach.RunAsync("jcmd", "VM.flags -all", "", cancellation))
            .DistinctBy(flag => flag.Groups["name"].Value)
            .ToDictionary(flag => flag.Groups["name"].Value, flag => flag.Groups["value"].Value);

    private async Task<ByteSize> ReadHeapAsync(CancellationToken cancellation)
    {
        var heap = Committed().Match(await Jvm.Attach.RunAsync("jcmd", "GC.heap_info", "", cancellation));
        var size = NumberIn(heap.Groups["size"].Value);
        return heap.Groups["unit"].Value == "K" ? ByteSize.FromKiB(size) : ByteSize.FromMiB(size);
    }

    private sealed record Attached(JvmProcess Process, string Run, JvmAttach Attach)
    {
        /// <summary>Read once, for those that cannot change.</summary>
        public Dictionary<string, string>? Flags { get; set; }

        public bool IsZ => Flags?.GetValueOrDefault("UseZGC") == "true";
    }
}
