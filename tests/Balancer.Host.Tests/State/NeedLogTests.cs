using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

public sealed class NeedLogTests : IDisposable
{
    private static readonly TimeSpan Step = TimeSpan.FromSeconds(2);

    private readonly Scratch _scratch = new();
    private DateTimeOffset _now = DateTimeOffset.UnixEpoch.AddYears(50);

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Read_AfterARestart_GivesThePeakButNoSingleOddCurve_AndForgetsOldHours()
    {
        using (var file = StateFile.Open(_scratch.PathOf("")))
        {
            var log = new NeedLog(file);
            Record(log, samples: 30, gib: 64);
            _now += NeedLog.KeptFor + TimeSpan.FromHours(1);
            Record(log, samples: 89, gib: 1);
            Record(log, samples: 1, gib: 31);
            Record(log, samples: 30, gib: 4);
        }

        using var reopened = StateFile.Open(_scratch.PathOf(""));
        var need = new NeedLog(reopened).Read("db", _now);

        Assert.Equal((4, FromGiB(4), FromGiB(4.4375)), (need.Observed.TotalMinutes, need.Peak, need.AdvisedSize));
        Assert.Equal(2, need.Mean.GiB, tolerance: 0.001);
        Assert.Single(reopened.Read(database => database.Query("SELECT 1 FROM needs", _ => 1)));
    }

    private void Record(NeedLog log, int samples, double gib)
    {
        for (var sample = 0; sample < samples; sample++)
        {
            log.Add(_now += Step, Step, [("db", FromGiB(gib))]);
        }

        log.Save();
    }
}
