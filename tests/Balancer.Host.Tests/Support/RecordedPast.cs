using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Record = Balancer.Host.Recording.Record;

namespace Balancer.Host.Tests.Support;

/// <summary>A record as an earlier run of the service would have left it.</summary>
internal static class RecordedPast
{
    /// <summary>Ten minutes of 60 VMs, a day ago. In the fifth, vm-37 is short for 30 s.</summary>
    /// <returns>The start of the shortage.</returns>
    public static DateTimeOffset WriteShortage(string stateDirectory)
    {
        var start = Resolution.Coarse.StartOf(TimeProvider.System.GetUtcNow().AddDays(-1));
        var (size, onset) = (ByteSize.FromGiB(2), start.AddMinutes(5));
        using var record = Record.Open(Directory.CreateDirectory(stateDirectory).FullName, start);
        var keys = Enumerable.Range(1, 60).Select(number => record.Enter($"vm-{number}", null, null, start)).ToList();
        var calm = new VmSample
        {
            Seconds = 10,
            MeasuredSeconds = 10,
            Size = size,
            Full = size * 2,
            FairShare = size * 1.5,
            State = "steady",
        };
        for (var now = start; now < start.AddMinutes(10); now += Resolution.Fine.Step)
        {
            var vms = keys.ToDictionary(key => key, _ => calm);
            if (now >= onset && now < onset.AddSeconds(30))
            {
                vms[keys[36]] = calm with { Stalled = 6, WorstStall = 0.73, State = "short-of-memory" };
            }

            record.Add(new Frame(now, Resolution.Fine.Step) { Seconds = 10, Pool = size * 90, Vms = vms });
        }

        record.Add(keys[36], new Shortage(onset, onset.AddSeconds(30))
        {
            Cause = ShortageCause.Loan,
            WorstStall = 0.73,
            StalledSeconds = 18,
            IsMeasured = true,
            Size = size,
            FairShare = size * 1.5,
            Borrowers = ["vm-2"],
        });
        record.Save();
        return onset;
    }
}
