using Balancer.Core.Sizes;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;
using Balancer.Simulation.Scenarios;

namespace Balancer.Benchmarks.Days;

/// <summary>
/// Asks what-if of working guests that have been seen at two sizes, and compares it with their model.
/// </summary>
internal sealed class Predictions
{
    /// <summary>Leaving out the sizes that change nothing keeps trivial answers from flattering the figures.</summary>
    private const double LeastChange = 0.02;

    private static readonly TimeSpan Apart = TimeSpan.FromMinutes(47);
    private static readonly double[] Factors = [0.5, 0.75, 0.9, 1.1, 1.5];

    private readonly List<(double Error, bool IsInRange)> _answers = [];

    public static string Summarise(IEnumerable<LongHost> hosts)
    {
        var answers = hosts.AsParallel().SelectMany(host => new Predictions().Ask(host))
            .OrderBy(answer => answer.Error)
            .ToList();
        return answers.Count == 0
            ? "No guest was seen at two sizes."
            : $"What-if, {answers.Count:N0} answers: median error of run time {answers[answers.Count / 2].Error:0.0%}; "
                + $"the range held in {answers.Average(answer => answer.IsInRange ? 1 : 0):0%}.";
    }

    private List<(double Error, bool IsInRange)> Ask(LongHost host)
    {
        var dueAt = Apart;
        new LongRun(host, Policies.Vmbal) { Watch = AskWhenDue }.Run(CancellationToken.None);
        return _answers;

        void AskWhenDue(TimeSpan now, IReadOnlyList<RunningVm> vms)
        {
            if (now >= dueAt)
            {
                dueAt += Apart;
                vms.Where(vm => vm.Step.Works && vm.Plan.Agent == AgentKind.Honest).ToList().ForEach(Ask);
            }
        }
    }

    private void Ask(RunningVm vm)
    {
        if (vm.Model.Decision is not { Outlook: { Curve: not null } outlook, TrackRecord.Moves: > 0 })
        {
            return;
        }

        var now = outlook.SpeedupAt(ByteSize.FromMiB(vm.Model.Size)).Likely;
        foreach (var size in Factors.Select(factor => Math.Min(vm.Plan.Full, vm.Model.Size * factor)))
        {
            var (least, likely, most) = outlook.SpeedupAt(ByteSize.FromMiB(size));
            var real = now * vm.Guest.SpeedAt(size) / vm.Guest.SpeedAt(vm.Model.Size);
            if (Math.Max(Math.Abs((real / now) - 1), Math.Abs((likely / now) - 1)) >= LeastChange)
            {
                _answers.Add((Math.Abs((real / likely) - 1), real >= least && real <= most));
            }
        }
    }
}
