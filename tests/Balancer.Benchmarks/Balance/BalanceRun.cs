using Balancer.Lab.Guests;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.Balance;

internal interface IRunObserver
{
    void OnStage(string stage);

    void OnSecond(IReadOnlyList<GuestSecond> guests);
}

/// <summary>One mix under one policy, on new guests. The names of its logs start with a prefix.</summary>
internal sealed class BalanceRun(Mix mix, string policyName, int seed, string logPrefix, IRunObserver observer)
{
    /// <summary>Makes a policy that <see cref="Policy.Create"/> does not know.</summary>
    public Func<GuestGroup, Policy>? CreatePolicy { get; init; }

    public async Task<RunResult> RunAsync(CancellationToken cancellation)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(logPrefix)!);
        observer.OnStage("Booting the guests (the first time also downloads a kernel and makes disks)");
        GuestFile[] files = Policy.RunsAgents(policyName) ? [GuestAgent.File] : [];
        var specs = mix.Tenants.Select(tenant => tenant.Spec with { Files = [.. tenant.Spec.Files, .. files] });
        await using var guests = await GuestGroup.BootAsync(specs, mix.Hypervisor, cancellation);

        observer.OnStage($"Filling their memory and shrinking each to its share of {mix.Pool}");
        var loads = await Task.WhenAll(guests.Select((guest, index) => PrepareAsync(guest, index, cancellation)));

        await using var watch = new PoolWatch(guests, cancellation);
        await using var policy = CreatePolicy?.Invoke(guests) ?? Policy.Create(policyName, mix, guests);
        await Task.WhenAll([.. loads.Select(load => load.GoAsync(cancellation)), policy.StartAsync(cancellation)]);
        var record = await RecordAsync(guests, loads, policy, cancellation);
        var largestSum = await watch.StopAsync();

        foreach (var guest in guests.Where(guest => guest.KernelLog.Length > 0))
        {
            await File.WriteAllTextAsync($"{logPrefix}.{guest.Spec.Name}.kernel.log", guest.KernelLog, cancellation);
        }

        var byGuest = record.ToLookup(second => second.Name);
        var afterwards = guests.Zip(mix.Tenants, (guest, own) => guest.Shell.RunAsync(own.Afterwards, cancellation));
        return new RunResult
        {
            Mix = mix.Name,
            Policy = policyName,
            Speeds = record.ToLookup(second => second.Name, second => second.Work).ToDictionary(
                guest => guest.Key, guest => (double)guest.Sum(work => work.Done) / guest.Sum(work => work.Offered)),
            Done = byGuest.ToDictionary(guest => guest.Key, guest => guest.Select(one => one.Work.Done).ToArray()),
            SizesMiB = byGuest.ToDictionary(
                guest => guest.Key, guest => guest.Select(one => (int)one.Size.MiB).ToArray()),
            Afterwards = await Task.WhenAll(afterwards),
            PoolMiB = mix.Pool.MiB,
            LargestSumMiB = largestSum.MiB,
            OomKills = guests.Sum(guest => guest.OomKills),
            AgentPeaksMiB = await policy.FinishAsync(logPrefix, cancellation),
        };
    }

    // Filling at full size and then shrinking swaps out in large batches, which is far quicker than the reverse.
    private async Task<RunningLoad> PrepareAsync(LabGuest guest, int index, CancellationToken cancellation)
    {
        var tenant = mix.Tenants[index];
        await guest.Shell.RunAsync(tenant.Preparation, cancellation);
        var arguments = $"{tenant.LoadArguments} --seed {seed}";
        var load = await RunningLoad.PrepareAsync(guest, tenant.Program, arguments, cancellation);
        await guest.Balloon.ResizeAsync(tenant.StartSize ?? mix.EqualShare, cancellation);
        return load;
    }

    private async Task<List<GuestSecond>> RecordAsync(
        GuestGroup guests, RunningLoad[] loads, Policy policy, CancellationToken cancellation)
    {
        var record = new List<GuestSecond>();
        await using var timeline = new StreamWriter($"{logPrefix}.timeline.tsv") { AutoFlush = true };
        await timeline.WriteLineAsync(GuestSecond.TimelineHeader);
        for (var second = 1; second <= mix.Seconds; second++)
        {
            var samples = await Task.WhenAll(loads.Select(load => load.NextAsync(cancellation)));
            var sizes = await Task.WhenAll(guests.Select(guest => guest.Balloon.ReadSizeAsync(cancellation)));
            var status = await policy.TryGetStatusAsync(cancellation);
            foreach (var (index, tenant) in mix.Tenants.Index())
            {
                // A load that was killed is still offered its work.
                var work = samples[index] ?? new WorkSample(second, 0, tenant.TurnAt(second - 1).Phase.Rate ?? 0);
                var name = tenant.Spec.Name;
                record.Add(new GuestSecond(name, sizes[index], work, status?.Vms.Single(vm => vm.Name == name)));
                await timeline.WriteLineAsync(record[^1].ToTimelineRow());
            }

            observer.OnSecond(record[^guests.Count..]);
        }

        return record;
    }
}
