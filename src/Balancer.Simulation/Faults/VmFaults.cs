using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Faults;

/// <summary>The ways in which one VM goes wrong. They add up, and last until it is healed.</summary>
internal static class VmFaults
{
    private static readonly long?[] Junk = [-1, long.MaxValue, long.MinValue, null];

    private static readonly (string Text, Action<ModelVm, Random> Begin)[] Faults =
    [
        ("inflates slowly", (vm, random) => vm.ShrinkSpeed = 10 * random.NextDouble()),
        ("deflates slowly", (vm, random) => vm.GrowSpeed = 10 * random.NextDouble()),
        ("does not inflate", (vm, _) => vm.ShrinkSpeed = 0),
        ("stops inflating at one size", (vm, random) =>
            vm.StopsAt = vm.Size * double.Lerp(0.7, 1, random.NextDouble())),
        ("claims a burst", (vm, random) => vm.Guest.Burst = vm.Full * random.NextDouble()),
        ("does not deflate", (vm, _) => vm.GrowSpeed = 0),
        ("is paused", (vm, _) => vm.CanResize = false),
        ("lies about its curve", (vm, random) => vm.Guest.ClaimedWorkingSet = vm.Full * (0.05 + random.NextDouble())),
        ("claims to stall", (vm, _) => vm.AlterReport = report => report with { StallShare = 1, Free = default }),
        ("claims a huge floor", (vm, _) => vm.AlterReport = report => report with { Floor = MiB(2 * vm.Full) }),
        ("reports NaN", (vm, _) => vm.AlterReport = report => report with { StallShare = double.NaN }),
        ("reports a negative floor", (vm, _) => vm.AlterReport = report => report with { Floor = new(-1) }),
        ("loses most reports", (vm, random) => vm.AlterReport = report => random.Next(4) == 0 ? report : null),
        ("loses its agent", (vm, _) => vm.AlterReport = _ => null),
        ("falls silent", (vm, _) => (vm.AlterReport, vm.HasStatistics) = (_ => null, false)),
        ("reports late", (vm, random) => vm.ReportDelay = UpTo(15, random)),
        ("gives junk statistics", (vm, random) => vm.AlterStatistics = _ => JunkStatistics(random)),
        ("takes targets late", (vm, random) => vm.SendDelay = UpTo(20, random)),
        ("fails to take targets", (vm, _) => vm.LosesSends = true),
        ("takes targets without answering", (vm, _) => vm.LosesAnswers = true),
        ("times out on targets that land later", (vm, random) =>
            (vm.SendDelay, vm.LosesAnswers) = (UpTo(20, random), true)),
        ("answers queries late", (vm, random) => vm.QueryDelay = UpTo(8, random)),
        ("answers no queries", (vm, _) => vm.AnswersQueries = false),
        ("hangs in its hypervisor", (vm, random) => (vm.AnswersQueries, vm.SendDelay) = (false, UpTo(20, random))),
        ("is resized by something else", (vm, random) =>
            vm.Target = Math.Round(double.Lerp(vm.Min, vm.Full, random.NextDouble()))),
    ];

    /// <returns>What the VM now does.</returns>
    public static string Begin(ModelVm vm, Random random)
    {
        var fault = Faults[random.Next(Faults.Length)];
        fault.Begin(vm, random);
        return fault.Text;
    }

    public static void Heal(ModelVm vm)
    {
        (vm.ShrinkSpeed, vm.GrowSpeed) = vm.UsualSpeeds;
        (vm.StopsAt, vm.Guest.Burst) = (0, 0);
        vm.SendDelay = vm.QueryDelay = vm.ReportDelay = TimeSpan.Zero;
        vm.LosesSends = vm.LosesAnswers = false;
        vm.AnswersQueries = vm.CanResize = vm.HasStatistics = true;
        vm.AlterReport = report => report;
        vm.AlterStatistics = statistics => statistics;
        vm.Guest.ClaimedWorkingSet = null;
    }

    private static TimeSpan UpTo(double seconds, Random random) => TimeSpan.FromSeconds(seconds * random.NextDouble());

    private static BalloonStatistics JunkStatistics(Random random)
    {
        var junk = Junk[random.Next(Junk.Length)];
        var size = junk is { } bytes ? new ByteSize(bytes) : (ByteSize?)null;
        return new BalloonStatistics { Available = size, Free = size, MajorFaults = junk, SwappedIn = size };
    }
}
