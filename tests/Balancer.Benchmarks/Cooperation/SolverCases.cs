using System.Diagnostics;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Cooperation;

/// <summary>The sample solver on a matrix of 128 MiB, timed as a whole process from a cold cache.</summary>
internal static class SolverCases
{
    private const string Solve = "solver /data/matrix 4096";
    private const string Panels = "panels";

    /// <summary>What a squeezed guest has available, which holds about two thirds of the matrix.</summary>
    private static readonly ByteSize Little = ByteSize.FromMiB(90);

    private static readonly ByteSize Plenty = Little + ByteSize.FromMiB(224);
    private static readonly string[] Storages = [Panels, "memory", "mapped"];

    private static readonly GuestSpec Spec =
        new() { Memory = ByteSize.FromGiB(1), Files = [GuestFile.Program(LabPaths.Solver), GuestAgent.File] };

    public static Comparison Squeezed { get; } = new("solver", Spec)
    {
        RunOnce = (guest, cancellation) => CompareAsync(guest, iterations: 12, (From: 2, Until: 10), cancellation),
        Judge = seconds =>
        [
            .. Storages.Skip(1).Select(rival => (rival, gain: seconds[Label(rival)] / seconds[Label(Panels)]))
                .Select(one => ($"panels are {one.gain:0.0} times as fast as {one.rival} (4).", one.gain >= 4)),
        ],
    };

    public static Comparison Ample { get; } = new("solver-ample", Spec)
    {
        Quick = true,
        RunOnce = (guest, cancellation) => CompareAsync(guest, iterations: 24, squeeze: null, cancellation),
        Judge = seconds =>
        {
            var time = seconds[Label(Panels)] / Storages.Skip(1).Min(rival => seconds[Label(rival)]);
            return [($"with ample memory panels take {time:0%} of the best other's time (105%).", time <= 1.05)];
        },
    };

    private static string Label(string storage) => $"{storage}, seconds";

    /// <param name="squeeze">The iterations after which the guest shrinks, and grows again.</param>
    private static async Task<List<Figure>> CompareAsync(
        LabGuest guest, int iterations, (int From, int Until)? squeeze, CancellationToken cancellation)
    {
        await guest.Shell.RunAsync($"{Solve} 0 mapped", cancellation);
        var agent = new GuestAgent(guest, "--severity");
        await agent.StartAsync(cancellation);
        await guest.Shell.RunAsync("until grep -q sensing /run/agent.log; do sleep 0.2; done", cancellation);
        await guest.ResetMemoryAsync(cancellation);
        var unavailable = await guest.ReadUnavailableAsync(cancellation);
        var (small, large) = ((unavailable + Little).RoundedDown(), (unavailable + Plenty).RoundedDown());
        var (figures, answers) = (new List<Figure>(), new HashSet<string>());
        foreach (var storage in Storages)
        {
            await guest.Balloon.ResizeAsync(large, cancellation);
            await guest.Shell.RunAsync("echo 3 >/proc/sys/vm/drop_caches", cancellation);
            var (lines, moves, clock) = (new List<string>(), new List<Task>(), Stopwatch.StartNew());
            var status = await guest.Shell.StreamAsync($"{Solve} {iterations} {storage}", Follow, cancellation);
            figures.Add(new Figure(Label(storage), clock.Elapsed.TotalSeconds));
            await Task.WhenAll(moves);
            answers.Add(status == 0 ? lines[^1] : throw new LabException(string.Join('\n', lines)));

            void Follow(string line)
            {
                lines.Add(line);
                if (lines.Count == squeeze?.From || lines.Count == squeeze?.Until)
                {
                    var size = lines.Count == squeeze?.From ? small : large;
                    moves.Add(guest.Balloon.SetTargetAsync(size, cancellation));
                }
            }
        }

        await agent.StopAsync("TERM", cancellation);
        return answers.Count == 1 ? figures : throw new LabException($"They differ: {string.Join(", ", answers)}.");
    }
}
