using System.Globalization;
using Balancer.Adapter.Servers;
using Balancer.Lab.Processes;

namespace Balancer.Adapter.Tests;

/// <summary>Against a real server, as a user with only the right that the manual names.</summary>
public sealed class MariaDbTests
{
    private const long Owners = 96 << 20;

    [Fact]
    public async Task BufferPool_ShrinksOnceTheLoginIsRight_TellsItsReads_AndGetsItsOwnersSizeBack()
    {
        using var scratch = new ScratchDirectory();
        var (socket, password) = (scratch.PathOf("socket"), scratch.PathOf("password"));
        string[] options = ["--no-defaults", $"--datadir={scratch.PathOf("data")}", $"--user={Environment.UserName}"];
        var (server, client) = (Tools.Require("mariadbd"), Tools.Require("mariadb"));
        await ChildProcess.RunAsync("mariadb-install-db", [.. options, "--force"], "", Wait.Cancellation);
        await using var mariadb = ChildProcess.Start(
            server, [.. options, $"--socket={socket}", "--skip-networking", $"--innodb-buffer-pool-size={Owners}"]);
        await Wait.UntilAsync(() => mariadb.Output.Contains("ready for connections"));
        await AskAsync("""
            CREATE USER vmbal@localhost IDENTIFIED BY 'right;"'; GRANT SUPER ON *.* TO vmbal@localhost;
            USE test; CREATE TABLE t (id INT PRIMARY KEY, text VARCHAR(5000) CHARSET latin1);
            INSERT INTO t SELECT seq, REPEAT('x', 5000) FROM seq_1_to_14000
            """);
        File.WriteAllText(password, "wrong");
        await using var adapter = new RunningAdapter(
            new MySqlServer(socket, new Login("vmbal", password), TimeSpan.FromMilliseconds(1)),
            scratch.PathOf("journal"),
            minMiB: 30);
        await adapter.UntilLoggedAsync("refuses the login");
        File.WriteAllText(password, "right;\"");

        adapter.SetRoom(-100);
        await adapter.UntilLoggedAsync("to 32 MiB, which freed");

        Assert.Equal(32 << 20, await SizeAsync());
        await AskAsync("SELECT SUM(LENGTH(text)) FROM test.t");
        await adapter.UntilAsync(() => adapter.Severity is { Wanted: > 0, Saved: > 0 });
        await adapter.StopAsync();
        Assert.Equal(Owners, await SizeAsync());

        Task<string> AskAsync(string sql) =>
            ChildProcess.RunAsync(client, ["--no-defaults", "-NS", socket, "-e", sql], "", Wait.Cancellation);

        async Task<long> SizeAsync() =>
            long.Parse(await AskAsync("SELECT @@innodb_buffer_pool_size"), CultureInfo.InvariantCulture);
    }
}
