using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Drills.Checks;

/// <summary>The service lets go of a guest with no swap in the middle of a long shrink.</summary>
internal static class ShrinkDrill
{
    private static readonly TimeSpan TravelLimit = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan Rest = TimeSpan.FromSeconds(3);
    private static readonly ByteSize Pool = ByteSize.FromMiB(512);

    /// <summary>How far under the size at which the guest was let go its floor is to end.</summary>
    private static readonly ByteSize Gap = ByteSize.FromMiB(128);

    public static Task<Finding> StopAsync(DrillSetting setting, CancellationToken cancellation) =>
        LetGoAsync(
            setting,
            async stage =>
            {
                await stage.Service.StopAsync(cancellation);
                await stage.RemoveServiceAsync();
            },
            cancellation);

    public static Task<Finding> PauseAsync(DrillSetting setting, CancellationToken cancellation) =>
        LetGoAsync(setting, stage => stage.Service.RunClientAsync(["pause"], cancellation), cancellation);

    /// <summary>The guest is large, so that a target with no limit would lead by far more. It touches little.</summary>
    public static async Task<Finding> KillAsync(DrillSetting setting, CancellationToken cancellation)
    {
        await using var stage = await BootAsync(setting, ByteSize.FromGiB(12), cancellation);
        var (guest, random) = (stage.Guests[0], new Random(setting.Seed));
        List<(TimeSpan Time, ByteSize Distance)> travels = [];
        while (travels.Count < setting.Repeats)
        {
            var way = ByteSize.FromMiB(random.Next(768, 1536));
            await UntilShrunkAsync(stage, await guest.Balloon.ReadSizeAsync(cancellation) - way);
            await stage.RemoveServiceAsync();
            var (killedAt, size) = (stage.Watch.Now, await guest.Balloon.ReadSizeAsync(cancellation));
            stage.Note($"kill -9 at {size}.");
            var restedAt = await UntilRestAsync(stage, killedAt);
            travels.Add((restedAt - killedAt, size - stage.SizeOf(guest)));
        }

        var longest = travels.Max(travel => travel.Time);
        var each = travels.Select(travel => $"{travel.Time.TotalSeconds:0.0} s ({travel.Distance})");
        return Finding.Of(
            $"Went on for {string.Join(", ", each)}",
            (longest > TravelLimit, $"the balloon went on for {longest.TotalSeconds:0.0} s"));
    }

    private static async Task<Finding> LetGoAsync(
        DrillSetting setting, Func<Stage, Task> letGo, CancellationToken token)
    {
        var memory = ByteSize.FromGiB(4);
        await using var stage = await BootAsync(setting, memory, token);
        var guest = stage.Guests[0];
        var idleFloor = await ReadFloorAsync(stage);
        await UntilShrunkAsync(stage, memory * 0.8);
        await letGo(stage);
        var (letGoAt, size) = (stage.Watch.Now, await guest.Balloon.ReadSizeAsync(token));

        // The floor leaves room for anonymous memory to grow by a quarter.
        var job = (size - idleFloor - Gap) / 1.25;
        stage.Note($"It was let go at {size}, and allocates {job}.");
        var hasFailed = false;
        try
        {
            await GuestJob.StartAsync(guest, $"exec vmbal-load anon --huge 900:{job.MiB:0}:0", token);
        }
        catch (LabException error)
        {
            hasFailed = true;
            stage.Note(error.Message);
        }

        await UntilRestAsync(stage, letGoAt);
        var least = stage.Watch[guest].Readings.Where(reading => reading.AskedAt > letGoAt).Min(one => one.Size);
        var floor = await ReadFloorAsync(stage);
        return Finding.Of(
            $"Let go at {size.MiB:0} MiB, and never under {least.MiB:0}; its floor rose from {idleFloor.MiB:0} "
                + $"to {floor.MiB:0}",
            (size < memory / 2, "the shrink was nearly over, so the drill shows nothing"),
            (least < floor, "the balloon went through the floor"),
            (hasFailed || guest.OomKills > 0, "the job was killed or refused"));
    }

    private static async Task<Stage> BootAsync(DrillSetting setting, ByteSize memory, CancellationToken cancellation)
    {
        var spec = new GuestSpec { Memory = memory, Swap = ByteSize.Zero, Stated = [("min", $"{Pool.MiB:0}MiB")] };
        var stage = await Stage.BootAsync(setting.ForBootedGuests(), Pool, [spec], cancellation);
        await stage.StartAgentsAsync();
        return stage;
    }

    /// <summary>Through a service that moves nothing.</summary>
    private static async Task<ByteSize> ReadFloorAsync(Stage stage)
    {
        await stage.StartServiceAsync("--dry-run");
        var status = await stage.UntilStatusAsync("the agent's floor", one => one.Vms is [{ HasTracking: true }]);
        return new ByteSize((long)status.Vms[0].FloorBytes);
    }

    /// <summary>Starts the service, and returns while the balloon moves below the given size.</summary>
    private static async Task UntilShrunkAsync(Stage stage, ByteSize size)
    {
        await stage.StartServiceAsync();
        var (sizes, startedAt) = (stage.Watch[stage.Guests[0]], stage.Watch.Now);
        await stage.UntilAsync(
            $"a shrink below {size}",
            () => sizes.Readings is [.., var before, var last]
                && before.AskedAt > startedAt && last.Size < ByteSize.Min(before.Size, size));
    }

    /// <summary>Returns the moment from which the balloon has rested.</summary>
    private static async Task<TimeSpan> UntilRestAsync(Stage stage, TimeSpan since)
    {
        await stage.UntilAsync("the balloon to rest", () => stage.Watch.Now - RestedAt() >= Rest);
        return RestedAt();

        TimeSpan RestedAt() => new[] { stage.Watch[stage.Guests[0]].FindLastMove(), since }.Max();
    }
}
