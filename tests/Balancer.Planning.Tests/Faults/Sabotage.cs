using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Simulation.Checking;

namespace Balancer.Planning.Tests.Faults;

/// <summary>
/// Controllers that each lack one safeguard. All are the real one, with what the safeguard works from falsified on
/// the way in or what it yields dropped on the way out.
/// </summary>
internal static class Sabotage
{
    public static Controller TargetsPassForReadings() => Altering((now, vm, last) =>
        last?.Target is { } target && target < vm.Actual?.Value ? vm with { Actual = new(target, now) } : vm);

    public static Controller SendsPassForAnswers() => Altering((now, vm, last) =>
        last?.Target is { } target ? vm with { AcknowledgedTarget = new(target, now) } : vm);

    public static Controller UnseenVmsAreLeftOut() => Omitting((_, vm) => vm.Actual is null);

    public static Controller HungVmsAreLeftOut() =>
        Omitting((now, vm) => now - vm.Actual?.At > TimeSpan.FromSeconds(5));

    public static Controller FloorsAreZero() => Altering((_, vm, _) =>
        vm.Report is { Value.Floor.Bytes: > 0 } report
            ? vm with { Report = report with { Value = report.Value with { Floor = ByteSize.Zero } } }
            : vm);

    public static Controller MinimumsAreZero() =>
        Altering((_, vm, _) => vm with { Settings = vm.Settings with { Min = vm.Settings.Min * 0 } });

    public static Controller ReportsNeverAge() =>
        Altering((now, vm, _) => vm.Report is { } report ? vm with { Report = report with { At = now } } : vm);

    public static Controller JunkPassesForIdleness() => Altering((_, vm, _) =>
        vm is { Statistics: { } sample, Actual.Value: var size } && sample.Value.Available?.IsPlausible() != true
            ? vm with { Statistics = sample with { Value = new() { Available = size, Free = size } } }
            : vm);

    public static Controller EveryVmConsents() => Altering((_, vm, _) =>
        vm with { Settings = vm.Settings with { Min = vm.Settings.Min ?? vm.FullSize / 4 } });

    /// <summary>The net that a guest first reported is believed for good.</summary>
    public static Controller NetsNeverChange()
    {
        var first = new Dictionary<string, SafetyNet?>();
        return AlteringReports((name, report) =>
            report with { Net = first.TryAdd(name, report.Net) ? report.Net : first[name] });
    }

    /// <summary>Reports are made to agree with the hypervisor's size, so that nothing seems to be missing.</summary>
    public static Controller GuestsHaveAllTheirMemory() => Altering((_, vm, _) =>
        vm is { Report: { } report, Actual.Value: var size }
            ? vm with { Report = report with { Value = report.Value with { Size = size } } }
            : vm);

    public static Controller ShrinksGoInOneStep() => Altering((_, vm, _) => vm with { Block = vm.FullSize ?? default });

    public static Controller NothingIsCalledOff()
    {
        var real = new PoolController();
        return (now, pool, vms) => real.Step(now, pool, vms) is var round && pool.Observe
            ? round with { Vms = [.. round.Vms.Select(decision => decision with { Send = null })] }
            : round;
    }

    /// <summary>What it learnt of balloons is lost every minute.</summary>
    public static Controller StopsAreForgotten() => Replaced(TimeSpan.FromMinutes(1));

    /// <summary>It goes on making rounds on what it last knew, as if the VMs had been silent meanwhile.</summary>
    public static Controller OwnStallIsBlamedOnTheVms()
    {
        var real = new PoolController();
        (TimeSpan At, IReadOnlyList<VmObservation> Vms)? last = null;
        return (now, pool, vms) =>
        {
            for (var at = last?.At + ModelHost.DefaultTick; at < now; at += ModelHost.DefaultTick)
            {
                real.Step(at.Value, pool, last!.Value.Vms);
            }

            last = (now, vms);
            return real.Step(now, pool, vms);
        };
    }

    public static Controller ReservationsAreHalved() => AlteringPool(pool =>
        pool with { Reservations = [.. pool.Reservations.Select(one => one with { Size = one.Size / 2 })] });

    public static Controller SlowdownIsUnlimited() => AlteringPool(pool => pool with { MaxSlowdown = null });

    public static Controller PoolNeverShrinks()
    {
        var largest = ByteSize.Zero;
        return AlteringPool(pool => pool with { Size = largest = largest.AtLeast(pool.Size) });
    }

    public static Controller ReserveIsAlwaysKept() => AlteringPool(pool => pool with { Size = pool.Size * 0.9 });

    public static Controller ReasonsAreDropped() => Editing((decision, _) => decision with { Reason = "" });

    public static Controller NothingIsSentAgain() =>
        Editing((decision, last) => decision.Target == last?.Target ? decision with { Send = null } : decision);

    /// <summary>The target that pins a VM where it was found is answered without being sent.</summary>
    public static Controller NoTakeOver()
    {
        var faked = new Dictionary<string, Timed<ByteSize>>();
        var real = Altering((_, vm, _) => vm.AcknowledgedTarget is null && faked.TryGetValue(vm.Name, out var answer)
            ? vm with { AcknowledgedTarget = answer }
            : vm);
        return (now, pool, vms) =>
        {
            var round = real(now, pool, vms);
            return round with { Vms = [.. round.Vms.Select(decision => Swallow(now, decision))] };
        };

        VmDecision Swallow(TimeSpan now, VmDecision decision) =>
            decision.Send is { } target && decision.Reason.StartsWith("Found at", StringComparison.Ordinal)
            && faked.TryAdd(decision.Name, new(target, now))
                ? decision with { Send = null }
                : decision;
    }

    public static Controller GoneVmsStayOnTheBooks()
    {
        var real = new PoolController();
        var everSeen = new Dictionary<string, VmObservation>();
        return (now, pool, vms) =>
        {
            vms.ToList().ForEach(vm => everSeen[vm.Name] = vm);
            return real.Step(now, pool, [.. vms.UnionBy(everSeen.Values, vm => vm.Name)]);
        };
    }

    /// <summary>As a loop does that makes its calls in line: nothing is sent while any VM's query hangs.</summary>
    public static Controller OneHungVmHoldsUpAll()
    {
        var real = new PoolController();
        return (now, pool, vms) =>
        {
            var round = real.Step(now, pool, vms);
            return vms.Any(vm => now - vm.Actual?.At > TimeSpan.FromSeconds(1))
                ? round with { Vms = [.. round.Vms.Select(decision => decision with { Send = null })] }
                : round;
        };
    }

    /// <summary>It is replaced so often that no pause after a harmful shrink is ever seen out.</summary>
    public static Controller HarmIsForgotten() => Replaced(TimeSpan.FromSeconds(30));

    private static Controller Replaced(TimeSpan every)
    {
        var (real, startedAt) = (new PoolController(), TimeSpan.Zero);
        return (now, pool, vms) =>
        {
            (real, startedAt) = now - startedAt > every ? (new(), now) : (real, startedAt);
            return real.Step(now, pool, vms);
        };
    }

    private static Controller AlteringReports(Func<string, GuestReport, GuestReport> alter) => Altering((_, vm, _) =>
        vm.Report is { } report ? vm with { Report = report with { Value = alter(vm.Name, report.Value) } } : vm);

    private static Controller AlteringPool(Func<PoolSettings, PoolSettings> alter)
    {
        var real = new PoolController();
        return (now, pool, vms) => real.Step(now, alter(pool), vms);
    }

    /// <param name="alter">Takes the time, an observation and that VM's last decision.</param>
    private static Controller Altering(Func<TimeSpan, VmObservation, VmDecision?, VmObservation> alter)
    {
        var real = new PoolController();
        Round? last = null;
        return (now, pool, vms) =>
            last = real.Step(now, pool, [.. vms.Select(vm => alter(now, vm, Of(last, vm.Name)))]);
    }

    /// <param name="edit">Takes a decision and that VM's last one.</param>
    private static Controller Editing(Func<VmDecision, VmDecision?, VmDecision> edit)
    {
        var real = new PoolController();
        Round? last = null;
        return (now, pool, vms) =>
        {
            var round = real.Step(now, pool, vms);
            return last = round with { Vms = [.. round.Vms.Select(vm => edit(vm, Of(last, vm.Name)))] };
        };
    }

    private static Controller Omitting(Func<TimeSpan, VmObservation, bool> isOmitted)
    {
        var real = new PoolController();
        return (now, pool, vms) =>
        {
            var round = real.Step(now, pool, [.. vms.Where(vm => !isOmitted(now, vm))]);
            return round with { Vms = [.. vms.Select(vm => Of(round, vm.Name) ?? new(vm.Name, VmState.Unreachable))] };
        };
    }

    private static VmDecision? Of(Round? round, string name) => round?.Vms.FirstOrDefault(vm => vm.Name == name);
}
