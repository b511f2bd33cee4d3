using Balancer.Host.Api.Replies;
using Balancer.Host.Recording;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;
using Record = Balancer.Host.Recording.Record;

namespace Balancer.Host.Tests.Recording;

public sealed class RecordTests : IDisposable
{
    private static readonly DateTimeOffset Midnight = new(2026, 3, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Frame_PackedAndUnpacked_KeepsEveryFigure()
    {
        var vm = new VmSample
        {
            Seconds = 10,
            Size = FromMiB(1),
            Full = FromGiB(4096),
            FairShare = FromMiB(3),
            Target = FromMiB(4),
            NeedSeconds = 9,
            Need = FromMiB(5),
            PeakNeed = FromMiB(6),
            MeasuredSeconds = 8,
            Stalled = 0.07,
            WorstStall = 0.73,
            ComparedSeconds = 7,
            Lost = 0.01,
            Gained = 0.02,
            TrialSeconds = 6,
            TrialStalled = 0.03,
            TrialStalledIfBalanced = 0.04,
            TrackingSeconds = 5,
            State = "stuck",
            Withheld = FromMiB(7),
            Limit = "free-swap",
        };
        var frame = Moment(0, 10, (3, vm), (900, Sample(10, 2))) with { ObservingSeconds = 4, Reserved = FromGiB(1) };

        var read = FrameFormat.Unpack(frame.Start, frame.Length, FrameFormat.Pack(frame));

        Assert.Equal(frame, read with { Vms = frame.Vms });
        Assert.Equal(frame.Vms, read.Vms);
    }

    [Fact]
    public void Sum_OfAnyPeriod_AcrossARestart_CountsEachSecondOnce()
    {
        // Three hours, in which the VM stalls for one second in ten.
        foreach (var (from, to) in new[] { (0, 5430), (5430, 10_800) })
        {
            using var run = Open(from);
            var key = run.Enter("db", "uuid", group: null, At(from));
            for (var second = from; second < to; second += 10)
            {
                run.Add(Moment(second, 10, (key, Sample(10, second < 3600 ? 2 : 4) with { Stalled = 1 })));
                if (second % 1000 == 0)
                {
                    run.Save();
                }
            }

            run.Save();
        }

        using var record = Open(10_800);
        Assert.All([(0, 10_800), (3550, 7510), (20, 50), (3000, 4200)], ((int From, int To) span) =>
            Assert.Equal((span.To - span.From) / 10, record.Sum(new(At(span.From), At(span.To))).Vms[1].Stalled, 1));
        Assert.Equal(3, record.Sum(new(At(3000), At(4200))).Vms[1].Size.GiB, 2);
        Assert.Equal([2, 4, 4], record.Series(new(At(-9999), At(10_800)), 3).Select(frame => frame.Vms[1].Size.GiB));
    }

    [Fact]
    public void Series_OlderThanTheFineRecord_ComesFromTheCoarseOne()
    {
        using var record = Open(0);
        var count = Resolution.Fine.MostFrames + 720;
        for (var step = 0; step < count; step++)
        {
            record.Add(Moment(step * 10, 10, (1, Sample(10, 2))));
            if (step % 360 == 0)
            {
                record.Save();
            }
        }

        Assert.Equal(Resolution.Coarse.Step, record.Series(new(At(600), At(900)), 300)[0].Length);
        Assert.Equal(Resolution.Fine.Step, record.Series(new(At(9000), At(9300)), 300)[0].Length);
        Assert.Equal(count * 10 - 600, record.Sum(new(At(600), At(count * 10))).Seconds);
    }

    [Fact]
    public void AVm_KeepsItsPastThroughARename_AndLeavesNoneToItsSuccessor()
    {
        using var record = Open(0);
        var first = record.Enter("db", "one", group: null, At(0));
        var renamed = record.Enter("old-db", "one", group: null, At(10));
        var successor = record.Enter("db", "two", group: null, At(20));

        Assert.Equal(first, renamed);
        Assert.NotEqual(first, successor);
        Assert.Equal((first, successor), (record.Vms.Find("old-db")!.Key, record.Vms.Find("db")!.Key));
    }

    [Fact]
    public void Shortages_SavedOrNot_AreListedAndCountedOnce()
    {
        using var record = Open(0);
        record.Add(Moment(0, 10, (1, Sample(10, 2))));
        record.Add(1, new Shortage(At(0), At(30)) { Cause = ShortageCause.Loan, Borrowers = ["web"] });
        record.Add(1, new Shortage(At(100), At(110)));
        record.Save();
        record.Add(1, new Shortage(At(100), At(120)));
        record.Add(2, new Shortage(At(105), At(120)));

        var found = record.Shortages(new(At(20), At(200)), only: 1, most: 9);

        Assert.Equal([At(120), At(30)], found.Select(one => one.Shortage.End));
        Assert.Contains("lent to web", found[1].Shortage.Reason);
        Assert.Equal(new Dictionary<int, int> { [1] = 2, [2] = 1 }, record.CountShortages(new(At(20), At(200))));
        Assert.Equal(new Dictionary<int, int> { [1] = 1, [2] = 1 }, record.CountShortages(new(At(115), At(200))));
    }

    [Fact]
    public void Open_DamagedFile_RecordsInMemory_SaysSo_AndLeavesTheFile()
    {
        var path = _scratch.Write(RecordFile.Name, "This is no database, whatever its name says.");
        using var record = Open(0);

        record.Add(Moment(0, 10, (1, Sample(10, 2))));
        record.Save();

        Assert.Contains("it is damaged", record.Problem);
        Assert.Equal(10, record.Sum(new(At(0), At(60))).Seconds);
        Assert.StartsWith("This is no", File.ReadAllText(path));
    }

    [Fact]
    public void Report_JudgesSizes_SumsGroups_AndLeavesOutWhatIsNotKnown()
    {
        using var record = Open(0);
        var small = Sample(10, 8) with { NeedSeconds = 10, Need = FromGiB(12), PeakNeed = FromGiB(12), Gained = 3 };
        var large = Sample(10, 2) with { NeedSeconds = 10, Need = FromGiB(1), PeakNeed = FromGiB(2), Lost = 0.5 };
        var blind = Sample(10, 8) with { MeasuredSeconds = 0, ComparedSeconds = 0, Limit = "swap-unknown" };
        record.Add(Moment(0, 10, (Key("small", "acme"), small), (Key("large", "acme"), large), (Key("blind"), blind)));

        var report = ReportReply.From(record, new(At(0), At(60)), steps: 0);

        Assert.Equal(
            ["large too-large", "small too-small", "blind unknown"], report.Vms.Select(vm => $"{vm.Name} {vm.Sizing}"));
        Assert.Equal(6UL << 30, report.SavedBytes);
        var acme = Assert.Single(report.Groups);
        Assert.Equal(("acme", 0.5, 3), (acme.Name, acme.Time.LostSeconds, acme.Time.GainedSeconds));
        Assert.False(report.Vms[2].Time.HasStalledSeconds || report.Vms[2].Time.HasLostSeconds);
        Assert.Contains("not known to have swap", report.Vms[2].LendingLimit);
        Assert.Contains("Time lost is not known, for want of an agent: blind.", report.Verdict);

        int Key(string name, string? group = null) => record.Enter(name, id: null, group, At(0));
    }

    private static DateTimeOffset At(int second) => Midnight.AddSeconds(second);

    private static VmSample Sample(double seconds, int gib) => new()
    {
        Seconds = seconds,
        Size = FromGiB(gib),
        Full = FromGiB(8),
        MeasuredSeconds = seconds,
        ComparedSeconds = seconds,
        State = "steady",
    };

    private static Frame Moment(int second, int length, params (int Key, VmSample Sample)[] vms) =>
        new(At(second), TimeSpan.FromSeconds(length)) { Seconds = length, Pool = FromGiB(9), Vms = vms.ToDictionary() };

    private Record Open(int second) => Record.Open(_scratch.PathOf(""), At(second));
}
