using System.Globalization;
using Balancer.Adapter.Servers;
using Balancer.Elastic;
using Balancer.Lab.Processes;

namespace Balancer.Adapter.Tests;

/// <summary>Against a real server, as a user with only the rights that the manual names.</summary>
public sealed class RedisTests : IAsyncLifetime
{
    private const long Owners = 200 << 20;
    private const string Password = "correct horse";

    private readonly ScratchDirectory _scratch = new();
    private ChildProcess? _redis;

    private string Socket => _scratch.PathOf("redis.sock");

    private string PasswordFile => _scratch.PathOf("password");

    public async ValueTask InitializeAsync()
    {
        // Debian's redis-tools has the server under this name, and starts no service.
        var program = Environment.GetEnvironmentVariable("VMBAL_REDIS") ?? Tools.Require("redis-check-rdb");
        File.CreateSymbolicLink(_scratch.PathOf("redis-server"), program);
        File.WriteAllText(PasswordFile, $"{Password}\r\n");
        File.WriteAllText(_scratch.PathOf("redis.conf"), $"""
            port 0
            unixsocket {Socket}
            save ""
            enable-debug-command local
            maxmemory {Owners}
            maxmemory-policy allkeys-lru
            user vmbal on ">{Password}" +ping +echo +info +config|get +config|set +memory|purge
            """);
        await StartAsync();
    }

    public async ValueTask DisposeAsync()
    {
        await (_redis?.DisposeAsync() ?? default);
        _scratch.Dispose();
    }

    [Fact]
    public async Task Cache_ShrinksToItsMinimum_FreesIt_AsksForWhatItMisses_AndGetsItsOwnersLimitBack()
    {
        await AskAsync("debug", "populate", "3000", "key", "32000");
        var resident = await ResidentAsync();
        await using var adapter = Start();
        await adapter.UntilAsync(() => adapter.Severity.Held > 60 << 20);
        Assert.Equal(Owners, await LimitAsync());

        adapter.SetRoom(-100);
        await adapter.UntilLoggedAsync("to 32 MiB, which freed");

        Assert.InRange(resident - await ResidentAsync(), 55 << 20, 90 << 20);
        await adapter.UntilAsync(() => adapter.Severity is { Held: 0, Saved: 0 });
        const string Misses = "for i = 1, 100 do redis.call('get', i); redis.call('set', i, 'value') end";
        await AskAsync("eval", Misses, "0");
        await adapter.UntilAsync(() => adapter.Severity is { Wanted: 64 << 20, Saved: > 0 });

        await adapter.StopAsync();
        Assert.Equal(Owners, await LimitAsync());
    }

    [Fact]
    public async Task PolicyThatFailsWrites_EndsAShrinkAtOnce()
    {
        await using var adapter = await StartLimitedAsync();

        await AskAsync("config", "set", "maxmemory-policy", "volatile-lru");

        await adapter.UntilLoggedAsync("writes could fail");
        await Wait.ForAsync(LimitAsync, limit => limit == Owners);
    }

    [Fact]
    public async Task Restart_WithOurLimitWrittenToItsFile_StillEndsWithTheOwners()
    {
        await using var adapter = await StartLimitedAsync();
        await AskAsync("config", "rewrite");

        await _redis!.DisposeAsync();
        await adapter.UntilLoggedAsync("does not answer");
        await StartAsync();

        await adapter.StopAsync();
        Assert.Equal(Owners, await LimitAsync());
    }

    [Fact]
    public async Task WrongPassword_IsNamedButNotShown_AndTheRightOneIsPickedUp()
    {
        File.WriteAllText(PasswordFile, "wrong horse");
        await using var adapter = Start();
        await adapter.UntilLoggedAsync($"refuses the login. Check --user, and the password in {PasswordFile}.");

        File.WriteAllText(PasswordFile, Password);

        await adapter.UntilLoggedAsync("may have from 32 MiB to 200 MiB");
        Assert.DoesNotContain("horse", adapter.Log);
    }

    [Fact]
    public async Task KilledProgram_LeavesAJournal_ThatRestorePutsBack()
    {
        string[] command =
        [
            Path.Combine(AppContext.BaseDirectory, "vmbal-adapter.dll"), "redis", "--socket", Socket, "--min", "32M",
            "--max", "64M", "--journal", _scratch.PathOf("journal"),
        ];
        await using var program = ChildProcess.Start("dotnet", command);
        await Wait.ForAsync(LimitAsync, limit => limit != Owners);

        await program.KillAsync();
        Assert.NotEqual(Owners, await LimitAsync());
        await ChildProcess.RunAsync("dotnet", [.. command, "--restore"], "", Wait.Cancellation);

        Assert.Equal(Owners, await LimitAsync());
    }

    private RunningAdapter Start() => new(
        new RedisServer(Socket, port: 0, new Login("vmbal", PasswordFile), TimeSpan.FromMilliseconds(2)),
        _scratch.PathOf("journal"),
        minMiB: 32);

    private async Task<RunningAdapter> StartLimitedAsync()
    {
        var adapter = Start();
        adapter.SetRoom(0);
        await Wait.ForAsync(LimitAsync, limit => limit == 32 << 20);
        return adapter;
    }

    private async Task StartAsync()
    {
        File.Delete(Socket);
        _redis = ChildProcess.Start(_scratch.PathOf("redis-server"), [_scratch.PathOf("redis.conf")], _scratch.Root);
        await Wait.UntilAsync(() => _redis.Output.Contains("eady to accept connections"));
    }

    private Task<string> AskAsync(params string[] command) =>
        ChildProcess.RunAsync("redis-cli", ["-e", "-s", Socket, .. command], "", Wait.Cancellation);

    private async Task<long> LimitAsync() =>
        long.Parse((await AskAsync("config", "get", "maxmemory")).Split('\n')[1], CultureInfo.InvariantCulture);

    private async Task<double> ResidentAsync() =>
        1024 * Figures.After(await File.ReadAllTextAsync($"/proc/{_redis!.Id}/status"), "RssAnon:")!.Value;
}
