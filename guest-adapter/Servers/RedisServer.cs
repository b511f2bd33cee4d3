using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using StackExchange.Redis;

namespace Balancer.Adapter.Servers;

/// <summary>Redis or Valkey, through maxmemory.</summary>
/// <param name="socket">Null for the port on loopback. A server elsewhere holds none of this guest's memory.</param>
internal sealed class RedisServer(string? socket, int port, Login login, TimeSpan missCost) : IServer
{
    private const string Limit = "maxmemory";

    private ConnectionMultiplexer? _connection;
    private (long Misses, long Stores)? _counted;
    private TimeSpan _lost;

    private string Address => socket ?? $"127.0.0.1:{port}";

    public async Task<ServerReading> ReadAsync(CancellationToken cancellation)
    {
        var info = await InfoAsync(cancellation);
        CountLoss(info);

        // Buffers for replicas and for the log are not held against the limit.
        var used = Number(info, "used_memory") - Number(info, "mem_not_counted_for_evict");
        var settings = new Dictionary<string, long> { [Limit] = Number(info, Limit) };
        return new ServerReading(info.GetValueOrDefault("run_id", ""), settings, new ByteSize(used))
        {
            LimitName = Limit,
            Lost = _lost,
            IsResizing = Number(info, "loading") == 1,
            Refusal = RefusalOf(info),
        };
    }

    public IReadOnlyList<Setting> SettingsFor(ByteSize limit, bool isLargest, ServerReading reading) =>
        [new(Limit, limit.Bytes)];

    public Task SetAsync(Setting setting, CancellationToken cancellation) =>
        ExecuteAsync("CONFIG", ["SET", setting.Name, setting.Value], cancellation);

    public async Task<ByteSize> ReadResidentAsync(CancellationToken cancellation)
    {
        // Its allocator would keep freed pages for 10 s. It looks at its own size ten times a second.
        await ExecuteAsync("MEMORY", ["PURGE"], cancellation);
        await Task.Delay(TimeSpan.FromMilliseconds(150), cancellation);
        return new ByteSize(Number(await InfoAsync(cancellation), "used_memory_rss"));
    }

    public void Dispose()
    {
        _connection?.Dispose();
        _connection = null;
    }

    private static long Number(Dictionary<string, string> info, string name) =>
        long.TryParse(info.GetValueOrDefault(name), CultureInfo.InvariantCulture, out var number) ? number : 0;

    private static string? RefusalOf(Dictionary<string, string> info)
    {
        if (info.GetValueOrDefault("role") == "slave")
        {
            return "It is a replica, whose keys are evicted only by its primary.";
        }

        // A volatile policy fails writes too, once no key with an expiry is left.
        var policy = info.GetValueOrDefault("maxmemory_policy", "unknown");
        return policy.StartsWith("allkeys-", StringComparison.Ordinal)
            ? null
            : $"Its maxmemory-policy is {policy}, so writes could fail at a lower limit. "
                + "If it is a cache, set allkeys-lru or allkeys-lfu.";
    }

    /// <summary>More memory saves a miss only if the value was stored afterwards, as a new key or for an old.</summary>
    private void CountLoss(Dictionary<string, string> info)
    {
        var keys = info.Where(line => line.Key.StartsWith("db", StringComparison.Ordinal))
            .Sum(database => (long)(Figures.After(database.Value.Replace(',', ' '), "keys=") ?? 0));
        var now = (Misses: Number(info, "keyspace_misses"), Stores: keys + Number(info, "evicted_keys"));
        var before = _counted ?? now;
        _lost += missCost * Math.Max(0, Math.Min(now.Misses - before.Misses, now.Stores - before.Stores));
        _counted = now;
    }

    private async Task<Dictionary<string, string>> InfoAsync(CancellationToken cancellation)
    {
        Dictionary<string, string> info = [];
        foreach (var line in $"{await ExecuteAsync("INFO", [], cancellation)}".Split("\r\n"))
        {
            if (line.Split(':', 2) is [var name, var value])
            {
                info[name] = value;
            }
        }

        return info.ContainsKey(Limit) ? info : throw new ServerException($"The INFO of {Address} has no {Limit}.");
    }

    private async Task<RedisResult> ExecuteAsync(string command, object[] arguments, CancellationToken cancellation)
    {
        try
        {
            var connection = _connection ?? await ConnectAsync();
            return await connection.GetDatabase().ExecuteAsync(command, arguments).WaitAsync(cancellation);
        }
        catch (Exception error) when (error is RedisException or RedisTimeoutException)
        {
            Dispose();
            throw new ServerException(Explain(error, command), error);
        }
    }

    private async Task<ConnectionMultiplexer> ConnectAsync()
    {
        var options = Options();
        _connection = await ConnectionMultiplexer.ConnectAsync(options);

        // After a failed login the client goes on as the default user, if that one needs no password.
        if (options is { User: { } user, Password: { } password })
        {
            await _connection.GetDatabase().ExecuteAsync("AUTH", user, password);
        }

        return _connection;
    }

    private string Explain(Exception error, string command) => error switch
    {
        _ when error is RedisConnectionException { FailureType: ConnectionFailureType.AuthenticationFailure }
            || error.Message.Contains("NOAUTH") || error.Message.Contains("WRONGPASS") =>
            $"Redis at {Address} refuses the login. {login.Advice}",
        RedisServerException => $"Redis at {Address} refuses {command}: {error.Message}",
        _ => $"Redis at {Address} does not answer.",
    };

    private ConfigurationOptions Options() => new()
    {
        EndPoints =
        {
            socket is null ? new IPEndPoint(IPAddress.Loopback, port) : new UnixDomainSocketEndPoint(socket),
        },
        User = login.User,
        Password = login.ReadPassword(),
        ClientName = "vmbal-adapter",
        AllowAdmin = true,
        IncludeDetailInExceptions = false,
        ConnectRetry = 0,
        ConnectTimeout = 2000,

        // It reads no key, subscribes to nothing, and stays with this one node of a cluster.
        TieBreaker = "",
        ConfigurationChannel = "",
        CommandMap = CommandMap.Create(["SUBSCRIBE", "CLUSTER", "SENTINEL", "GET"], available: false),
    };
}
