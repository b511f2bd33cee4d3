using Balancer.Core.Reports;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Loop.History;
using Balancer.V1;
using static Balancer.Host.Api.Replies.Fields;

namespace Balancer.Host.Api.Replies;

internal static class StatusReply
{
    public static GetStatusResponse From(Recorder recorder)
    {
        var reply = From(recorder.Snapshots.Latest, recorder.Snapshots.IsStalled);
        if (reply.HasMaxSlowdown)
        {
            reply.SpeedupWithoutLimit = recorder.SpeedupWithoutLimit;
        }

        if (recorder.Trial is { } trial)
        {
            reply.ObservedGain = new ObservedGain
            {
                ObservedSeconds = trial.Seconds,
                PagingSeconds = trial.Stalled,
                BalancedPagingSeconds = trial.StalledIfBalanced,
                MeasuredVms = (uint)trial.Measured.Count,
                UnmeasuredVms = { trial.Unmeasured.Select(key => recorder.Record.Vms[key].Name) },
            };
        }

        return reply;
    }

    public static GetStatusResponse From(PoolSnapshot pool, bool loopIsStalled)
    {
        var reply = new GetStatusResponse
        {
            PoolBytes = (ulong)pool.Settings.Size.Bytes,
            NominalPoolBytes = (ulong)pool.Outlook.Nominal.Bytes,
            PoolReason = pool.Outlook.Reason,
            Host = HostOf(pool.Outlook),
            Version = Release.Version,
            Mode = pool.IsConfiguredToObserve ? "observe" : "balance",
            CountsHeldMemory = pool.Outlook.CountsHeldMemory,
            BackstopBytes = (ulong)pool.Outlook.Backstop.Bytes,
            Paused = pool.IsPaused,
            ReservedBytes = (ulong)pool.Round.Reserved.Bytes,
            OverdraftBytes = (ulong)pool.Round.Overdraft.Bytes,
            MinimumsBytes = (ulong)PoolFloor.Of(pool.Vms.Select(vm => vm.Facts)).Minimums.Bytes,
            VmsUnlisted = !pool.Settings.IsListed || pool.Listing.Problem is not null,
            Vms = { pool.Vms.Select(StatusOf) },
            Warnings = { pool.Warnings },
        };
        IfKnown(pool.Settings.MaxSlowdown, share => reply.MaxSlowdown = share);
        if (loopIsStalled)
        {
            reply.Warnings.Insert(0, "The control loop has stopped, so these figures are old.");
        }

        return reply;
    }

    private static HostStatus? HostOf(PoolOutlook outlook)
    {
        if (outlook.Host is not { } host)
        {
            return null;
        }

        var status = new HostStatus
        {
            TotalBytes = (ulong)host.Total.Bytes,
            AvailableBytes = (ulong)host.Available.Bytes,
            HugePagesBytes = (ulong)host.HugePages.Bytes,
            ZfsCacheCountsAsFree = outlook.CountsZfsCacheAsFree,
            UnderPressure = outlook.IsHostUnderPressure,
            HugePageHoleBytes = (ulong)host.HugePageHoles.Bytes,
            MergedBytes = (ulong)host.Merged.Bytes,
            SwapFreeBytes = (ulong)host.SwapFree.Bytes,
        };
        IfKnown(host.ZfsCache, bytes => status.ZfsCacheBytes = bytes);
        IfKnown(host.Limit?.Size, bytes => status.CgroupLimitBytes = bytes);
        return status;
    }

    public static VmStatus StatusOf(VmSnapshot vm)
    {
        string?[] problems = [vm.BalloonProblem, vm.ProcessProblem, vm.StateProblem, vm.SizeProblem, vm.AgentProblem];
        var status = new VmStatus
        {
            Name = vm.Name,
            State = vm.State,
            Reason = vm.Decision.Reason,
            Problem = string.Join(' ', problems.OfType<string>()),
            Id = vm.Facts.Id ?? "",
            Tags = { vm.Facts.Tags },
            Evidence = { vm.Evidence },
            AgentVersion = vm.Facts.Agent.Version ?? "",
            Steering = vm.Facts.Polled.Reading switch
            {
                null => "",
                { VirtioMemFloor: not null } => "virtio-mem",
                var reading => Words.Of(reading.Steering),
            },
            Settings = SettingsMessages.From(vm.Facts.Config.Settings),
            Lending = LendingReply.From(vm),
            OomKills = (ulong)vm.Facts.OomKills,
            UntouchedBytes = (ulong)vm.Observation.Untouched.Bytes,
            Booting = vm.IsBooting,
            Shortage = vm.Shortage is { } shortage ? RecordMessages.From(vm.Name, shortage, lasts: true) : null,
        };
        IfKnown(vm.Actual, bytes => status.ActualBytes = bytes);
        IfKnown(vm.Actual is null ? vm.Facts.Size : null, bytes => status.LastKnownBytes = bytes);
        IfKnown(vm.GuestOomKills, count => status.GuestOomKills = (ulong)count);
        IfKnown(vm.Decision.Target, bytes => status.TargetBytes = bytes);
        IfKnown(vm.Facts.FullSize, bytes => status.FullBytes = bytes);
        IfKnown(vm.Decision.FairShare, bytes => status.FairShareBytes = bytes);
        IfKnown(vm.Decision.Floor, bytes => status.FloorBytes = bytes);
        IfKnown(vm.Decision.MissingInGuest, bytes => status.MissingInGuestBytes = bytes);
        IfKnown(vm.Process?.Resident, bytes => status.ResidentBytes = bytes);
        IfKnown(vm.Process?.Unreleased, bytes => status.UnreleasedBytes = bytes);
        if (vm.CurrentReport is { } report)
        {
            AddReport(status, report);
        }

        return status;
    }

    private static void AddReport(VmStatus status, GuestReport report)
    {
        status.OverheadBytes = (ulong)report.Overhead.Bytes;
        status.StallShare = report.StallShare;
        status.Tracking = report.Tracking;
        status.PhaseCounter = report.PhaseCounter;
        status.Sources.Add(report.Sources);
        status.Gaps.Add(report.Gaps);
        if (report.Measurement is { } measurement)
        {
            status.WorkingSetBytes = (ulong)measurement.WorkingSet.Bytes;
            status.Confidence = measurement.Confidence;
        }
    }
}
