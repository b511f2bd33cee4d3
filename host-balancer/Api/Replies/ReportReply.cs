using Balancer.Core.Sizes;
using Balancer.Host.Recording;
using Balancer.Planning.Forecasts;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

/// <summary>Sums up a period of the record.</summary>
internal static class ReportReply
{
    /// <summary>A smaller saving is not worth restarting a VM for.</summary>
    private const double WorthShrinkingTo = 0.8;

    /// <summary>A VM is too small if its need was beyond its full size in this share of the steps, or more.</summary>
    private const double OftenShort = 0.01;

    /// <summary>The period is looked at in this many steps for how often a VM needed more than its full size.</summary>
    private const int SizingSteps = 200;

    public static GetReportResponse From(Record record, Period period, int steps)
    {
        var sum = record.Sum(period);
        var series = record.Series(period, SizingSteps);
        var shown = steps is 0 or SizingSteps ? series : record.Series(period, steps);
        var shortages = record.CountShortages(period);
        var vms = sum.Vms.Select(vm => (Known: record.Vms[vm.Key], Sample: vm.Value)).ToList();

        var reply = new GetReportResponse
        {
            Since = record.Recorded(period).Since.ToTimestamp(),
            Until = period.Until.ToTimestamp(),
            RecordedSeconds = Math.Round(sum.Seconds),
            ObservingSeconds = Math.Round(sum.ObservingSeconds),
            PoolBytes = (ulong)sum.Pool.Bytes,
            FullBytes = (ulong)sum.Total(vm => vm.Full).Bytes,
            HeldBytes = (ulong)sum.Total(vm => vm.Size).Bytes,
            SavedBytes = (ulong)sum.Total(vm => vm.Full - vm.Size).AtLeast(ByteSize.Zero).Bytes,
            Time = AccountOf([.. sum.Vms.Values]),
            Steps = { steps > 0 ? shown.Select(RecordMessages.From) : [] },
        };
        if (sum.ObservingSeconds > 0)
        {
            reply.PlannedSavedBytes = (ulong)sum.Total(vm => vm.Full - vm.Target).AtLeast(ByteSize.Zero).Bytes;
        }

        foreach (var (known, sample) in vms.OrderByDescending(vm => (vm.Sample.Lost, vm.Sample.Stalled)))
        {
            var vm = ReportOn(known, sample);
            vm.Shortages = (uint)shortages.GetValueOrDefault(known.Key);
            vm.Steps.Add(steps > 0 ? RecordMessages.StepsOf(known.Key, shown) : []);
            AddSizing(vm, [.. series.Select(frame => frame.Vms.GetValueOrDefault(known.Key)).OfType<VmSample>()]);
            reply.Vms.Add(vm);
        }

        reply.Groups.Add(vms.Where(vm => vm.Known.Group is not null)
            .GroupBy(vm => vm.Known.Group!, vm => vm.Sample)
            .OrderBy(group => group.Key, StringComparer.Ordinal)
            .Select(group => ReportOn(group.Key, [.. group], sum)));
        reply.Verdict.Add(ReportVerdict.On(reply));
        return reply;
    }

    private static VmReport ReportOn(RecordedVm known, VmSample vm)
    {
        var report = new VmReport
        {
            Name = known.Name,
            Group = known.Group ?? "",
            RanSeconds = Math.Round(vm.Seconds),
            MeasuredSeconds = Math.Round(vm.MeasuredSeconds),
            FullBytes = (ulong)vm.Full.Bytes,
            SizeBytes = (ulong)vm.Size.Bytes,
            FairShareBytes = (ulong)vm.FairShare.Bytes,
            Time = AccountOf([vm]),
            WithheldBytes = (ulong)vm.Withheld.Bytes,
            LendingLimit = LimitOf(vm),
        };
        if (vm.NeedSeconds > 0)
        {
            (report.NeedBytes, report.PeakNeedBytes) = ((ulong)vm.Need.Bytes, (ulong)vm.PeakNeed.Bytes);
        }

        return report;
    }

    private static GroupReport ReportOn(string group, List<VmSample> vms, Frame sum) => new()
    {
        Name = group,
        Vms = (uint)vms.Count,
        SizeBytes = (ulong)vms.Total(vm => vm.Size * sum.PartOf(vm)).Bytes,
        FairShareBytes = (ulong)vms.Total(vm => vm.FairShare * sum.PartOf(vm)).Bytes,
        Time = AccountOf(vms),
    };

    /// <summary>One odd curve makes no VM too small, but any peak keeps it from being too large.</summary>
    private static void AddSizing(VmReport report, List<VmSample> steps)
    {
        var known = steps.FindAll(step => step.NeedSeconds > 0);
        if (known.Count == 0)
        {
            report.Sizing = "unknown";
            return;
        }

        var full = steps[^1].Full;
        var usual = known.Select(step => step.Need).OrderDescending().ElementAt((int)(known.Count * OftenShort));
        var (forUsual, forPeak) = (AdvisedFor(usual), AdvisedFor(known.Max(step => step.PeakNeed)));
        (report.Sizing, var advised) = full switch
        {
            _ when usual > full => ("too-small", forUsual),
            _ when forPeak <= full * WorthShrinkingTo => ("too-large", forPeak),
            _ => ("right", full),
        };
        report.AdvisedBytes = (ulong)advised.Bytes;

        static ByteSize AdvisedFor(ByteSize need) => new Need(TimeSpan.Zero, need, need).AdvisedSize;
    }

    private static TimeAccount AccountOf(List<VmSample> vms)
    {
        var account = new TimeAccount();
        if (vms.Exists(vm => vm.MeasuredSeconds > 0))
        {
            account.StalledSeconds = Sum(vm => vm.Stalled);
        }

        if (vms.Exists(vm => vm.ComparedSeconds > 0))
        {
            (account.LostSeconds, account.GainedSeconds) = (Sum(vm => vm.Lost), Sum(vm => vm.Gained));
        }

        if (vms.Exists(vm => vm.TrialSeconds > 0))
        {
            account.TrialStalledSeconds = Sum(vm => vm.TrialStalled);
            account.TrialBalancedSeconds = Sum(vm => vm.TrialStalledIfBalanced);
        }

        return account;

        double Sum(Func<VmSample, double> seconds) => Math.Round(vms.Sum(seconds), 1);
    }

    private static string LimitOf(VmSample vm) => (vm.Limit, vm.State) switch
    {
        ("swap-unknown", _) => "It is not known to have swap. Install the agent, or state its swap.",
        ("free-swap", _) => "It has too little free swap. Add some, or state a min.",
        ("commit-limit", _) => "Its kernel enforces a commit limit, which any loan would lower.",
        ("host-cover", _) => "The host's swap and reserve do not cover what it could take back.",
        ("oom-kill", _) => "It killed a process while it lent.",
        (not "", _) => $"Its limit is {vm.Limit}. 'vmbal explain' says more.",
        (_, "opted-out") => "Balancing is off for it.",
        (_, "no-data") => "For some of the time it gave no figures.",
        (_, "stuck") => "For some of the time its balloon did not inflate.",
        (_, "not-resizable" or "contested") => "For some of the time it could not be resized.",
        _ => "",
    };
}
