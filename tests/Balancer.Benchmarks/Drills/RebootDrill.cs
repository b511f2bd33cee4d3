using Balancer.Core.Sizes;

namespace Balancer.Benchmarks.Drills;

/// <summary>The squeezed guest reboots, which gives it all its memory back at the pool's cost.</summary>
internal static class RebootDrill
{
    private static readonly TimeSpan Stillness = TimeSpan.FromSeconds(3);

    public static async Task<DrillResult> RunAsync(DrillSetting setting, CancellationToken cancellation)
    {
        await using var stage = await Stage.BootAsync(setting, SeeSaw.Pool, SeeSaw.Specs, cancellation);
        var seeSaw = await SeeSaw.StartAsync(stage, cancellation);
        var (busy, rebooted, watch) = (seeSaw.Busy, seeSaw.Idle, stage.Watch);
        await stage.UntilAsync(
            "the sizes to settle", () => !watch[busy].MovedBetween(watch.Now - Stillness, watch.Now));

        var (orderedAt, logBefore) = (watch.Now, stage.Service.Log.Length);
        await rebooted.ResetAsync(cancellation);
        var (resetAt, ownSum) = (watch.Now, rebooted.Spec.Memory + stage.SizeOf(busy));
        stage.Note($"{rebooted.Spec.Name} has reset.");
        await rebooted.WaitForBootAsync(cancellation);
        await stage.AgentOf(rebooted).StartAsync(cancellation);
        stage.Note("It has booted, and its agent runs.");

        // It is back as a donor only when its boot hold is over.
        await stage.UntilAsync("the boot hold to end", () => watch.Now >= resetAt + setting.BootHold);
        var least = watch[rebooted].Readings.Where(reading => reading.AskedAt > resetAt)
            .Select(reading => reading.Size).Aggregate(ByteSize.Min);
        await stage.TimeResumptionAsync(busy, () => Task.CompletedTask);
        await seeSaw.UntilServedAsync();
        var result = await stage.FinishAsync();

        // Once the pool is in order again, a second overdraft is no longer the reboot's own.
        var sums = watch.Sums();
        var overdraft = sums.SkipWhile(sample => sample.At < orderedAt || sample.Sum <= stage.Pool)
            .TakeWhile(sample => sample.Sum > stage.Pool).ToList();
        (bool IsMissed, string Text)[] checks =
        [
            (overdraft.Count == 0, "the reboot caused no overdraft, so the drill shows nothing"),
            (overdraft.Contains(sums[^1]), "the overdraft was not worked off"),
            (overdraft.Any(sample => sample.Sum > ownSum), "the overdraft grew beyond the reboot's own"),
            (!stage.Service.Log[logBefore..].Contains("overdrawn"), "the overdraft was not reported"),
        ];
        var lasted = overdraft.LastOrDefault().At - overdraft.FirstOrDefault().At;
        return result with
        {
            LargestSum = sums.Except(overdraft).Select(sample => sample.Sum).Aggregate(ByteSize.Max),
            Remark = $"Overdraft of {ownSum - stage.Pool} gone in {lasted.TotalSeconds:0.0} s; "
                + $"at least {least} in the boot hold",
            OwnMisses = [.. checks.Where(check => check.IsMissed).Select(check => check.Text)],
        };
    }
}
