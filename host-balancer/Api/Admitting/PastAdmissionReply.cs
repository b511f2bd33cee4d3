using Balancer.Core.Sizes;
using Balancer.Host.Api.Replies;
using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Admitting;

/// <summary>Says whether a new VM would have fitted all through a period of the record.</summary>
internal static class PastAdmissionReply
{
    /// <summary>How many days of one VM are replayed unless the caller names a period. It bounds the wait.</summary>
    private const double VmDays = 90;

    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    public static PastAdmission From(
        Record record, Period asked, PoolSnapshot pool, AdmitRequest request, CancellationToken cancellation)
    {
        if (!pool.Settings.IsListed || pool.Vms.Any(vm => vm.Facts is not { Size: not null, FullSize: not null }))
        {
            return new PastAdmission { Reason = "Not known, since some VM's size has never been seen." };
        }

        var recorded = record.Recorded(asked);
        var period = request.Past.Since is null ? BusiestPart(record, recorded, pool.Vms.Count) : recorded;
        if (period.Length <= TimeSpan.Zero || RecordedHost.Read(record, period, pool) is not { } host)
        {
            return new PastAdmission { Reason = "Not known, since nothing is recorded of that time." };
        }

        var replay = new HourlyReplay(host, request.HasMaxSlowdown ? request.MaxSlowdown : null, cancellation);
        var size = new ByteSize((long)request.SizeBytes);
        var hasRoom = size <= replay.Room;
        var hours = hasRoom ? replay.ShortHours(size) : [];
        var fits = hasRoom && hours.Count == 0;
        var most = fits ? replay.Largest(size, replay.Room) : replay.Largest(ByteSize.Zero, size.AtMost(replay.Room));
        return new PastAdmission
        {
            Since = host.Period.Since.ToTimestamp(),
            Until = host.Period.Until.ToTimestamp(),
            Fits = fits && most > ByteSize.Zero,
            MostBytes = (ulong)most.Bytes,
            ShortHours = { hours.Select(MessageOf) },
            UnreplayedVms = { host.LeftOut },
            Reason = string.Join(' ', Sentences(host, period == recorded, Verdict(size, hasRoom, hours.Count), most)),
        };
    }

    /// <summary>The stretch around the hour of greatest need that the work allows.</summary>
    private static Period BusiestPart(Record record, Period period, int vms)
    {
        var length = Day * (VmDays / Math.Max(vms, 1));
        if (period.Length <= length
            || record.Frames(Resolution.Hourly, period).MaxBy(hour => hour.Total(vm => vm.Need)) is not { } busiest)
        {
            return period;
        }

        var centred = busiest.Start + ((busiest.Length - length) / 2) - period.Since;
        var start = period.Since.AddTicks(Math.Clamp(centred.Ticks, 0, (period.Length - length).Ticks));
        return new Period(start, start + length);
    }

    private static string Verdict(ByteSize size, bool hasRoom, int hours) => (size.Bytes, hasRoom, hours) switch
    {
        (0, false, _) => "the VMs leave no room even at their minimums",
        (_, false, _) => $"{size} would not have fitted even with the VMs at their minimums",
        (0, _, 0) => "no VM would have been short of memory",
        (0, _, _) => $"some VM would have been short in {Hours(hours)} even with no new one",
        (_, _, 0) => $"{size} would have fitted in every hour",
        _ => $"{size} would not have fitted in {Hours(hours)}",
    };

    private static string Hours(int count) => count == 1 ? "1 hour" : $"{count} hours";

    private static IEnumerable<string> Sentences(RecordedHost host, bool isWhole, string verdict, ByteSize most)
    {
        var length = Quantities.Roughly(host.Period.Length);
        yield return $"Over the {(isWhole ? "recorded" : "busiest")} {length}, {verdict}.";
        yield return most > ByteSize.Zero ? $"Up to {most} fits throughout." : "No size fits throughout.";
        if (host.LeftOut.Count > 0)
        {
            yield return "These count at the most that they had, as they have no known need or are not resized: "
                + $"{ReportVerdict.Some(host.LeftOut)}.";
        }

        if (host.Period.Length < Day)
        {
            yield return "That is under a day, so other hours may be busier.";
        }
    }

    private static V1.ShortHour MessageOf(ShortHour hour) => new()
    {
        Time = hour.Start.ToTimestamp(),
        Vm = hour.Vm,
        Slowdown = Math.Round(Math.Min(hour.Slowdown, 1), 4),
        LackedBytes = (ulong)hour.Lacked.Bytes,
    };
}
