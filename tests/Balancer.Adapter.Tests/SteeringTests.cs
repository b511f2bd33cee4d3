using Balancer.Adapter.Servers;
using Balancer.Adapter.Steering;
using Balancer.Elastic;
using Balancer.Lab.Processes;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Adapter.Tests;

public sealed class SteeringTests : IDisposable
{
    private static readonly Leeway Leeway = new(FromMiB(100), FromMiB(1000), Grain: FromMiB(4));

    private readonly ScratchDirectory _scratch = new();
    private readonly ModelServer _server = new();
    private readonly List<string> _log = [];
    private Journal _journal = null!;
    private Knobs _knobs = null!;
    private Helm _helm = null!;
    private TimeSpan _now;
    private int _freeMiB;

    public SteeringTests() => StartAdapter();

    public void Dispose()
    {
        _journal.Dispose();
        _scratch.Dispose();
    }

    [Fact]
    public async Task WithRoomForAllOfIt_NothingIsSet()
    {
        var demand = await RunAsync(seconds: 10, fitsMiB: 1000);

        Assert.Equal((1000, false), (_server.Limit.MiB, _knobs.HasChanges));
        Assert.Equal(new Demand(FromMiB(700), Zero, 0), demand);
    }

    [Theory]
    [InlineData(300, 0, 300)]
    [InlineData(20, 0, 100)]
    [InlineData(720, 1400, 760)]
    public async Task Shortage_TakesItsShareAndNoMore_DownToItsMinimum(int fitsMiB, long heldByAllMiB, int limitMiB)
    {
        await RunAsync(seconds: heldByAllMiB > 0 ? 1 : 20, fitsMiB, heldByAllMiB: heldByAllMiB);

        Assert.InRange(_server.Limit.MiB, limitMiB - 8, limitMiB);
    }

    [Fact]
    public async Task MemoryThatIsDroppedAndNotYetFreed_IsStillOnOffer()
    {
        _server.Kept = _server.Used;

        var demand = await RunAsync(seconds: 3, fitsMiB: 300);

        Assert.Equal((720, 700), (_server.Used.MiB, demand.Held.MiB));
    }

    [Fact]
    public async Task ServerThatFreesNothing_LosesOneSmallStep_AndOffersNothingForAnHour()
    {
        _server.Kept = _server.Used;

        var demand = await RunAsync(seconds: 3000, fitsMiB: 300);

        Assert.Equal((720, 800, Zero), (_server.Used.MiB, _server.Limit.MiB, demand.Held));
        Assert.Contains("freed only", Assert.Single(_log));
        Assert.True((await RunAsync(seconds: 700, fitsMiB: 1000)).Held > Zero);
    }

    [Theory]
    [InlineData(0.1, 0, true)]
    [InlineData(10, 0, false)]
    [InlineData(10, 400, true)]
    public async Task FullServer_GrowsIntoFreeMemory_AndIntoMoreWhileItsMissesCostMore(
        double price, int freeMiB, bool grows)
    {
        _freeMiB = freeMiB;
        await RunAsync(seconds: 20, fitsMiB: 300);

        var demand = await RunAsync(seconds: 20, fitsMiB: 700, price, lossRate: 0.2);

        Assert.Equal(grows, _server.Limit.MiB >= 490);
        Assert.InRange(demand.SecondsSaved, 0.19, 0.2);
    }

    [Theory]
    [InlineData(555)]
    [InlineData(1000)]
    public async Task ValueThatSomeoneElseSet_IsTheirs_UntilTheServerRestarts(int mib)
    {
        await RunAsync(seconds: 20, fitsMiB: 300);

        _server.Limit = FromMiB(mib);
        await RestoreAsync();

        Assert.Equal((mib, FromMiB(mib).Bytes), (_server.Limit.MiB, _knobs.Theirs?.Value));
        _server.Run = "second";
        _knobs.Observe(_server.Reading);
        Assert.Null(_knobs.Theirs);
    }

    [Theory]
    [InlineData(null, 1000)]
    [InlineData(555, 555)]
    public async Task AfterACrashInTheMiddleOfAChange_TheOwnersValueComesBack_UnlessThereIsANewOne(int? set, int mib)
    {
        _server.LosesAnswers = true;
        await Assert.ThrowsAsync<ServerException>(() => RunAsync(seconds: 1, fitsMiB: 300));
        (_server.LosesAnswers, _server.Limit) = (false, set is { } value ? FromMiB(value) : _server.Limit);

        _journal.Dispose();
        StartAdapter();
        await RestoreAsync();

        Assert.Equal((mib, set is not null, false), (_server.Limit.MiB, _knobs.Theirs is not null, _knobs.HasChanges));
    }

    [Fact]
    public async Task JournalThatCannotBeWritten_KeepsTheServerAsItIs()
    {
        Directory.CreateDirectory(_scratch.PathOf("journal.new"));

        await Assert.ThrowsAsync<UnauthorizedAccessException>(() => RunAsync(seconds: 1, fitsMiB: 300));

        Assert.Equal(1000, _server.Limit.MiB);
    }

    [Fact]
    public void JournalThatIsHeldOrIsSomeOtherFile_IsRefused()
    {
        File.WriteAllText(_scratch.PathOf("other"), "maxmemory 1gb");

        Assert.Contains("Another adapter", Open("journal").Message);
        Assert.Contains("is not a journal", Open("other").Message);

        IOException Open(string name) => Assert.Throws<IOException>(() => new Journal(_scratch.PathOf(name)));
    }

    [Theory]
    [InlineData(-5, -300, -7, -5)]
    [InlineData(50, -300, 40, 0)]
    [InlineData(50, 300, 60, 50)]
    public void Room_IsWhatThreeLooksAgreeOn(long first, long second, long third, long agreed)
    {
        var room = new SteadyRoom();
        foreach (var look in (long[])[first, second, third])
        {
            Assert.Null(room.Current);
            room.Add(new Severity { RoomBytes = look });
        }

        Assert.Equal(agreed, room.Current?.RoomBytes);
    }

    private void StartAdapter()
    {
        _journal = new Journal(_scratch.PathOf("journal"));
        _knobs = new Knobs(_server, _journal);
        _helm = new Helm(_server, _knobs, () => FromMiB(_freeMiB), _log.Add);
    }

    private Task RestoreAsync()
    {
        _knobs.Observe(_server.Reading);
        return _knobs.ApplyAsync([], Wait.Cancellation);
    }

    private async Task<Demand> RunAsync(
        int seconds, int fitsMiB, double price = 0, double lossRate = 0, long heldByAllMiB = 0)
    {
        Demand demand = default;
        for (var second = 0; second < seconds; second++)
        {
            _now += TimeSpan.FromSeconds(1);
            _server.Lost += TimeSpan.FromSeconds(lossRate);
            var severity = new Severity
            {
                RoomBytes = (FromMiB(fitsMiB) - Max(_server.Used, _server.Kept)).Bytes,
                PricePerGiB = price,
                HeldByAllBytes = heldByAllMiB << 20,
            };
            _knobs.Observe(_server.Reading);
            demand = await _helm.StepAsync(_now, _server.Reading, Leeway, severity, Wait.Cancellation);
        }

        return demand;
    }
}
