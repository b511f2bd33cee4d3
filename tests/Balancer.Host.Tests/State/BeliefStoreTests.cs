using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Planning.Control;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

public sealed class BeliefStoreTests : IDisposable
{
    private static readonly DateTimeOffset Now = DateTimeOffset.UnixEpoch.AddYears(50);

    private static readonly VmMemory Learnt = new(
        new(Balance: -1.5, Drawn: 20, FromGiB(3), TimeSpan.FromHours(5)),
        FromGiB(1),
        new(Moves: 4, Error: 0.1, CostFactor: 2),
        new(Slot: 7, [FromMiB(100), Zero]));

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Find_AfterARestart_GivesWhatWasLearntOfThatVmAlone_LessTheTimeThatPassed()
    {
        using (var file = StateFile.Open(_scratch.PathOf("")))
        {
            var before = new BeliefStore(file);
            before.Put("uuid", Now, Learnt);
            before.Save();
        }

        using var reopened = StateFile.Open(_scratch.PathOf(""));
        var store = new BeliefStore(reopened);
        var found = store.Find("uuid", Now.AddHours(1))!;

        Assert.Equal(Learnt.Account with { RenewsIn = TimeSpan.FromHours(4) }, found.Account);
        Assert.Equal((Learnt.HighestFloor, Learnt.TrackRecord), (found.HighestFloor, found.TrackRecord));
        Assert.Equal(7, found.Peaks.Slot);
        Assert.Equal(Learnt.Peaks.Sizes, found.Peaks.Sizes);
        Assert.Null(store.Find("other", Now));
        Assert.Null(store.Find("uuid", Now.AddDays(15)));
    }

    [Fact]
    public async Task Service_ThatIsStopped_HasStoredWhatItLearnt()
    {
        await using var host = await ServedHost.StartAsync();
        Assert.Contains("account", await host.SayAsync("explain busy"), StringComparison.OrdinalIgnoreCase);

        await host.Service.SignalAsync("TERM");

        using var file = StateFile.Open(host.Vms.PathOf("state"));
        var floors = file.Read(
            database => database.Query("SELECT highest_floor_bytes FROM beliefs", row => row.GetInt64(0)));
        Assert.Equal([true, true], floors.Select(floor => floor > 0));
    }
}
