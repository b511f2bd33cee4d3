using Balancer.Lab;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Drills.Lending;

/// <summary>An idle guest lends to a short one, and then allocates all that fits its fair share.</summary>
internal static class LenderDrill
{
    public const string Name = "lender";

    /// <summary>Runs the trials that are not saved yet, prints the tables and returns the misses.</summary>
    public static async Task<List<string>> RunAsync(
        IEnumerable<LenderTrial> trials, SavedResults saved, CancellationToken cancellation)
    {
        List<(LenderTrial Trial, LenderResult Result)> results = [];
        List<string> misses = [];
        foreach (var group in trials.GroupBy(trial => (trial.SetUp, trial.KernelName)))
        {
            try
            {
                await RunOnOnePairAsync([.. group.Where(trial => Find(saved, trial) is null)], saved, cancellation);
            }
            catch (Exception error) when (error is LabException or IOException)
            {
                misses.Add($"{Name}-{group.Key.SetUp.Name} on {group.Key.KernelName}: {error.Message}");
            }

            foreach (var trial in group)
            {
                if (Find(saved, trial) is { } result)
                {
                    results.Add((trial, result));
                    var own = LenderTable.FindMisses(trial.SetUp, result);
                    misses.AddRange(own.Select(miss => $"{trial.Name}: {miss}."));
                }
            }
        }

        if (results.Count > 0)
        {
            new LenderTable(results).Write(Console.Out);
        }

        return misses;
    }

    private static LenderResult? Find(SavedResults saved, LenderTrial trial) =>
        saved.Find<LenderResult>(trial.Name, trial.SetUp.IsBalanced);

    /// <summary>Another pair is booted only after a failure.</summary>
    private static async Task RunOnOnePairAsync(LenderTrial[] trials, SavedResults saved, CancellationToken token)
    {
        for (var next = 0; next < trials.Length;)
        {
            var first = trials[next];
            var setting = new DrillSetting(first.Name, Hypervisor.Qemu, saved.Directory).ForBootedGuests();
            await using var pair = await LenderPair.BootAsync(setting, first.SetUp, first.KernelName, token);
            LenderResult result;
            do
            {
                var trial = trials[next++];
                result = await pair.RunAsync(trial.Job);
                saved.Save(trial.Name, trial.SetUp.IsBalanced, result);
                Console.Error.WriteLine($"  {trial.Name}: from {result.StartSize.MiB:0} MiB, "
                    + $"{result.Failure ?? "done"} in {result.JobTime.TotalSeconds:0.0} s"
                    + (result.FirstGrowth is { } growth ? $", grew after {growth.TotalSeconds:0.00} s" : ""));
            }
            while (next < trials.Length && result.Failure is null);
        }
    }
}
