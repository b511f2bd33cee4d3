using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

public sealed class StateStoreTests : IDisposable
{
    private static readonly VmReading Reading = new(FromGiB(2), FromGiB(4), FromGiB(8)) { ProcessId = 7 };
    private static readonly VmReading Guess = Reading with { FullSize = FromGiB(8), FullSizeIsGuessed = true };

    private readonly Scratch _scratch = new();
    private StateFile _file;
    private StateStore _state;

    public StateStoreTests() => _state = new StateStore(_file = StateFile.Open(_scratch.PathOf("")));

    public void Dispose()
    {
        _state.Dispose();
        _scratch.Dispose();
    }

    [Fact]
    public void Settings_OnceAcknowledged_AreInTheFileWithNoFurtherStep()
    {
        const string Name = "it's'); DROP TABLE vm_settings;--\n";
        _state.Settings.ChangeVm(Name, vm => vm with { Min = FromGiB(1) });
        _state.Settings.ChangeVm(Name, vm => vm with { Shares = 5 });
        _state.Settings.ChangeVm("gone", vm => vm with { Shares = 5 });
        _state.Settings.ChangeVm("gone", vm => vm with { Shares = null });
        _state.Settings.ChangePool(pool => pool with { MaxSlowdown = StoredPool.NoLimit });

        // A copy taken now is what kill -9 would leave.
        using var elsewhere = new Scratch();
        File.Copy(_scratch.PathOf(StateFile.Name), elsewhere.PathOf(StateFile.Name));
        using var copy = new StateStore(StateFile.Open(elsewhere.PathOf("")));

        var (name, settings) = Assert.Single(copy.Settings.Current.Vms);
        Assert.Equal((Name, new StatedSettings { Min = FromGiB(1), Shares = 5 }), (name, settings));
        var config = copy.Settings.Current.Over(new HostConfig { PoolSize = FromGiB(3) });
        Assert.Equal((FromGiB(3), null), (config.PoolSize, config.MaxSlowdown));
    }

    [Theory]
    [InlineData(3, null, 3, 6)]
    [InlineData(7, null, 7, 7)]
    [InlineData(null, 1, 1, 1)]
    [InlineData(null, 99, 2, 8)]
    public void Settings_OverAWeakerMinOf2AndMaxOf6_WinKeyByKey(int? min, int? max, int expectedMin, int expectedMax)
    {
        _state.Settings.ChangeVm("db", _ => new() { Min = GiB(min), Max = GiB(max) });
        var weaker = new StatedSettings { Min = FromGiB(2), Max = FromGiB(6), Shares = 30 };
        var config = new VmConfig("db")
        {
            Settings = _state.Settings.Current.Over("db", weaker, new()).Resolve(Reading, Reading.FullSize),
        };

        var settings = new VmFacts(config, new() { Reading = Reading }, AgentState.None).Settings;

        Assert.Equal(new VmSettings { Min = FromGiB(expectedMin), Max = FromGiB(expectedMax), Shares = 30 }, settings);
    }

    [Fact]
    public void FullSize_ThatTheHypervisorHasForgotten_IsTheLastItToldOfThatProcess()
    {
        Assert.Equal(8, FullSizeOf(Guess));
        Assert.Equal(4, FullSizeOf(Reading));
        Assert.Equal(3, FullSizeOf(Reading with { FullSize = FromGiB(3) }));

        Restart();

        Assert.Equal(3, FullSizeOf(Guess));
        Assert.Equal(8, FullSizeOf(Guess with { ProcessId = 8 }));
        Assert.Equal(5, FullSizeOf(Reading with { FullSize = FromGiB(5) }));
    }

    [Fact]
    public void FullSizes_OfEndlessNames_AreBounded()
    {
        var sizes = new FullSizes(_file);
        sizes.Resolve("oldest", Reading);
        sizes.Save();
        for (var number = 0; number < FullSizes.MaxKept; number++)
        {
            sizes.Resolve($"vm{number}", Reading);
        }

        sizes.Save();

        Assert.Equal(FullSizes.MaxKept, Count("full_sizes"));
        Assert.Equal((FromGiB(8), FromGiB(4)), (sizes.Resolve("oldest", Guess), sizes.Resolve("vm0", Guess)));
    }

    [Fact]
    public void Decisions_BeyondTheRetention_PushOutTheOldestAndArePaged()
    {
        _file.Write(database => database.Execute(
            """
            WITH RECURSIVE n (i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < $1)
            INSERT INTO decisions SELECT i, 0, 'old', 1, 2, 0, '', 0, NULL FROM n
            """,
            DecisionLog.MaxKept));

        Decide(3);
        Restart();

        Assert.Equal(DecisionLog.MaxKept, Count("decisions"));
        var first = _state.Decisions.ReadPage(2);
        Assert.Equal(["vm2", "vm1"], first.Select(decision => decision.Vm));
        Assert.Equal(["vm0", "old"], _state.Decisions.ReadPage(2, first[^1].Id).Select(decision => decision.Vm));
        Assert.Equal(4, Assert.Single(_state.Decisions.ReadPage(10, beforeId: 5)).Id);
    }

    [Fact]
    public void FullDisk_RefusesSettingsAndKeepsTheNewestDecisionsUntilThereIsRoom()
    {
        _state.Settings.ChangeVm("db", vm => vm with { Shares = 5 });
        LimitPages(1);

        var name = new string('x', 10_000);
        var refusal = Assert.Throws<StateException>(() => _state.Settings.ChangeVm(name, _ => new() { Shares = 6 }));
        Decide(DecisionLog.MaxWaiting + 10);
        _state.Save();
        Decide(5);
        _state.Save();

        Assert.EndsWith("the disk is full.", refusal.Message);
        Assert.Equal(refusal.Message, _state.Problem);
        Assert.Equal(["db"], _state.Settings.Current.Vms.Keys);

        LimitPages(1_000_000);
        _state.Save();

        Assert.Null(_state.Problem);
        Assert.Equal((DecisionLog.MaxWaiting, 15), (Count("decisions"), _state.Decisions.TakeDropped()));
        Assert.Equal("vm4", _state.Decisions.ReadPage(1)[0].Vm);
    }

    [Fact]
    public async Task HungDisk_DelaysNothingThatTheLoopCalls()
    {
        using var hung = new SemaphoreSlim(0);
        using var released = new SemaphoreSlim(0);
        var writing = new Thread(() => _file.Write(_ =>
        {
            hung.Release();
            released.Wait();
        }));
        writing.Start();
        await hung.WaitAsync(Wait.Cancellation);
        try
        {
            var round = Task.Run(
                () =>
                {
                    Decide(DecisionLog.MaxWaiting * 2);
                    return (FullSizeOf(Reading), _state.Problem);
                },
                Wait.Cancellation);
            await Wait.UntilAsync(() => round.IsCompleted);
            Assert.Equal((4, null), await round);
        }
        finally
        {
            released.Release();
            writing.Join();
        }
    }

    private static ByteSize? GiB(int? count) => count is { } given ? FromGiB(given) : null;

    private double FullSizeOf(VmReading reading) => _state.FullSizes.Resolve("db", reading).GiB;

    private void Decide(int count)
    {
        for (var number = 0; number < count; number++)
        {
            _state.Decisions.Add(new(DateTimeOffset.UnixEpoch, $"vm{number}", FromGiB(1), FromGiB(2), "Raised."));
        }
    }

    private int Count(string table) =>
        _file.Read(database => database.Query($"SELECT count(*) FROM {table}", row => row.GetInt32(0)))[0];

    /// <summary>A file that may not grow gives SQLite the same error as a full disk.</summary>
    private void LimitPages(int pages) =>
        _file.Read(database => database.Query($"PRAGMA max_page_count = {pages}", row => row.GetInt32(0)));

    private void Restart()
    {
        _state.Save();
        _state.Dispose();
        _state = new StateStore(_file = StateFile.Open(_scratch.PathOf("")));
    }
}
