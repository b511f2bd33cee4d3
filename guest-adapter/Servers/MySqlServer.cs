using System.Globalization;
using System.Net.Sockets;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using MySqlConnector;

namespace Balancer.Adapter.Servers;

/// <summary>MariaDB or MySQL, through the size of InnoDB's buffer pool.</summary>
internal sealed class MySqlServer(string socket, Login login, TimeSpan missCost) : IServer
{
    private const string Limit = "innodb_buffer_pool_size";
    private const string Chunk = "innodb_buffer_pool_chunk_size";

    private static readonly ByteSize LeastGrain = ByteSize.FromMiB(8);

    /// <summary>A smaller pool can be filled by the locks of one transaction, which then fails.</summary>
    private static readonly ByteSize LeastPool = ByteSize.FromMiB(32);

    private MySqlConnection? _connection;
    private int _processId;
    private ByteSize _touched;

    public async Task<ServerReading> ReadAsync(CancellationToken cancellation)
    {
        var all = await QueryAsync("SHOW GLOBAL VARIABLES LIKE 'innodb_buffer_pool%'", cancellation);
        var status = await QueryAsync("SHOW GLOBAL STATUS LIKE 'innodb_buffer_pool%'", cancellation);
        var pages = Number(status, "innodb_buffer_pool_pages_total") ?? 0;
        if (Number(all, Limit) is not { } limit || pages <= 0)
        {
            throw new ServerException($"The server at {socket} does not run InnoDB.");
        }

        // A shrink evicts more than it returns, and pages that were in use once stay resident.
        var size = new ByteSize(limit);
        var filled = size * (1 - ((double)(Number(status, "innodb_buffer_pool_pages_free") ?? 0) / pages));
        _touched = _touched.AtLeast(filled).AtMost(size);
        var chunks = new ByteSize((Number(all, Chunk) ?? 0) * (Number(all, "innodb_buffer_pool_instances") ?? 1));
        return new ServerReading($"{_processId}", new Dictionary<string, long> { [Limit] = limit }, _touched)
        {
            LimitName = Limit,
            Least = LeastPool,
            Most = Number(all, "innodb_buffer_pool_size_max") is > 0 and var cap ? new ByteSize(cap) : null,
            Grain = chunks > ByteSize.Zero ? chunks : LeastGrain,
            Lost = missCost * (Number(status, "innodb_buffer_pool_reads") ?? 0),
            IsResizing = IsResizing(status.GetValueOrDefault("innodb_buffer_pool_resize_status", "")),
        };
    }

    public IReadOnlyList<Setting> SettingsFor(ByteSize limit, bool isLargest, ServerReading reading) =>
        [new(Limit, limit.Bytes)];

    public Task SetAsync(Setting setting, CancellationToken cancellation) =>
        QueryAsync(FormattableString.Invariant($"SET GLOBAL {Limit} = {setting.Value}"), cancellation);

    /// <summary>What is in swap counts, so that being paged out cannot pass for giving back.</summary>
    public Task<ByteSize> ReadResidentAsync(CancellationToken cancellation)
    {
        var status = Figures.ReadText($"/proc/{_processId}/status");
        return Figures.After(status, "RssAnon:") + Figures.After(status, "VmSwap:") is { } kib
            ? Task.FromResult(ByteSize.FromKiB((long)kib))
            : throw new ServerException($"The process behind {socket} cannot be seen in /proc.");
    }

    public void Dispose()
    {
        _connection?.Dispose();
        _connection = null;
    }

    /// <summary>Servers that resize in chunks do it in the background, and tell their last step.</summary>
    private static bool IsResizing(string status) =>
        status.Length > 0 && !((string[])["Completed", "did not change", "failed"]).Any(status.Contains);

    private static long? Number(Dictionary<string, string> rows, string name) =>
        long.TryParse(rows.GetValueOrDefault(name), CultureInfo.InvariantCulture, out var number) ? number : null;

    private async Task<Dictionary<string, string>> QueryAsync(string sql, CancellationToken cancellation)
    {
        try
        {
            await using var command = new MySqlCommand(sql, _connection ?? await ConnectAsync(cancellation));
            await using var reader = await command.ExecuteReaderAsync(cancellation);
            var rows = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
            while (await reader.ReadAsync(cancellation))
            {
                rows[reader.GetString(0)] = $"{reader.GetValue(1)}";
            }

            return rows;
        }
        catch (Exception error)
            when (error is MySqlException or SocketException or IOException or NotSupportedException)
        {
            Dispose();
            throw new ServerException(Explain(error), error);
        }
        catch (OperationCanceledException)
        {
            Dispose();
            throw;
        }
    }

    private string Explain(Exception error) => error switch
    {
        MySqlException { SqlState: "28000" } => $"The server at {socket} refuses the login. {login.Advice}",
        MySqlException { SqlState: not null } => $"The server at {socket} says: {error.Message}",
        NotSupportedException => $"The account cannot be used. {error.Message}",
        _ => $"The server at {socket} does not answer.",
    };

    private async Task<MySqlConnection> ConnectAsync(CancellationToken cancellation)
    {
        var settings = new MySqlConnectionStringBuilder
        {
            Server = socket,
            ConnectionProtocol = MySqlConnectionProtocol.UnixSocket,
            UserID = login.User,
            Password = login.ReadPassword(),
            SslMode = MySqlSslMode.None,
            AllowPublicKeyRetrieval = true,
            Pooling = false,
        };
        _connection = new MySqlConnection(settings.ConnectionString);
        await _connection.OpenAsync(cancellation);
        var process = await PeerOfAsync(socket, cancellation);
        (_processId, _touched) = (process, process == _processId ? _touched : ByteSize.Zero);
        return _connection;
    }

    /// <summary>Its pid file is private, and counts within its own container if it has one.</summary>
    private static async Task<int> PeerOfAsync(string path, CancellationToken cancellation)
    {
        const int SocketLevel = 1, PeerCredentials = 17;

        using var probe = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        await probe.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation);
        var credentials = new byte[3 * sizeof(int)];
        probe.GetRawSocketOption(SocketLevel, PeerCredentials, credentials);
        return BitConverter.ToInt32(credentials);
    }
}
