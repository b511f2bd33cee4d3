using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Drills.Checks;

/// <summary>No pool size, and idle guests with no swap that are together larger than their host, a cgroup.</summary>
internal static class HalfEmptyDrill
{
    private const int GuestCount = 3;

    private static readonly ByteSize Host = ByteSize.FromGiB(6);
    private static readonly ByteSize Memory = ByteSize.FromMiB(2560);

    /// <summary>More than a third of the default pool.</summary>
    private static readonly ByteSize Job = ByteSize.FromMiB(1536);

    private static readonly TimeSpan Idling = TimeSpan.FromSeconds(15);

    public static async Task<Finding> RunAsync(DrillSetting setting, bool hasAgents, CancellationToken cancellation)
    {
        using var cgroup = HostCgroup.Create(Host);
        var spec = new GuestSpec { Memory = Memory, Swap = ByteSize.Zero, Data = [CacheFiles.Set], Cgroup = cgroup };
        GuestSpec[] specs = [.. Enumerable.Range(1, GuestCount).Select(number => spec with { Name = $"vm{number}" })];
        await using var stage = await Stage.BootAsync(setting.ForBootedGuests(), pool: null, specs, cancellation);
        await (hasAgents ? stage.StartAgentsAsync() : Task.CompletedTask);
        await stage.StartServiceAsync();
        var status = await stage.UntilStatusAsync(
            "every guest's figures", status => status.Vms.Count(vm => vm.HasFloorBytes) == GuestCount);
        var pool = new ByteSize((long)status.NominalPoolBytes);
        await stage.PauseAsync(Idling);

        stage.Note($"The host holds {cgroup.Anonymous}. A job allocates {Job}.");
        var job = await SuddenJob.PrepareAsync(stage.Guests[0], $"vmbal-load allocate once {Job.MiB:0}", cancellation);
        var failure = await job.RunAsync(cancellation);
        var held = cgroup.Anonymous;
        var least = stage.Guests.SelectMany(guest => stage.Watch[guest].Readings).Min(reading => reading.Size);

        stage.Note($"The host holds {held}. The guests fill their caches.");
        var (peak, swapped) = await FillCachesAsync(stage, cgroup, cancellation);
        var kills = cgroup.OomKills + stage.Guests.Sum(guest => guest.OomKills);
        var sum = stage.Guests.Aggregate(ByteSize.Zero, (total, guest) => total + stage.SizeOf(guest));
        await (kills == 0 ? stage.SaveAgentLogsAsync() : Task.CompletedTask);
        return Finding.Of(
            $"Smallest VM {least} through a job of {Job}, with {held} held. Caches: at most {peak} held of {Host}, "
                + $"{swapped.MiB:0} MiB swapped, {kills} killed; the sizes ended at {sum}",
            (pool >= Host, $"the service took {pool} for its pool, so it does not see the cgroup"),
            (least < Memory, $"a VM was shrunk to {least} on a half-empty host"),
            (failure is not null, $"the job failed ({failure})"),
            (peak < Host / 2, "the caches did not fill the host, so the drill shows nothing"),
            (swapped > ByteSize.Zero, $"the host swapped {swapped}"),
            (kills > 0, $"{kills} processes were killed"));
    }

    private static async Task<(ByteSize Peak, ByteSize Swapped)> FillCachesAsync(
        Stage stage, HostCgroup cgroup, CancellationToken cancellation)
    {
        var (peak, swapped) = (ByteSize.Zero, ByteSize.Zero);
        var filling = Task.WhenAll(
            stage.Guests.Select(guest => CacheFiles.ReadAsync(guest, CacheFiles.Set.Size, cancellation)));
        var endedAt = stage.Watch.Now;
        await stage.UntilAsync("the caches to fill", () =>
        {
            (peak, swapped) = (ByteSize.Max(peak, cgroup.Anonymous), ByteSize.Max(swapped, cgroup.Swapped));
            endedAt = filling.IsCompleted ? endedAt : stage.Watch.Now;
            return stage.Watch.Now - endedAt >= Idling;
        });
        try
        {
            await filling;
        }
        catch (Exception error) when (error is LabException or IOException && cgroup.OomKills > 0)
        {
            stage.Note($"The host killed a QEMU. {error.Message}");
        }

        return (peak, swapped);
    }
}
