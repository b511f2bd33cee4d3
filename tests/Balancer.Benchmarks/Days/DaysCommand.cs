using System.CommandLine;
using Balancer.Simulation.Baselines;
using Balancer.Simulation.LongRuns;
using Balancer.Simulation.LongRuns.Hosts;

namespace Balancer.Benchmarks.Days;

/// <summary>./dev bench days: the real controller and its rivals on simulated hosts, for hours and days.</summary>
internal sealed class DaysCommand : Command
{
    private const int Hosts = 200;
    private const int QuickHosts = 10;

    private readonly Option<bool> _quick = new("--quick") { Description = $"{QuickHosts} generated hosts" };
    private readonly Option<ushort?> _hosts = new("--hosts") { Description = $"How many to generate ({Hosts})" };
    private readonly Option<int> _first = new("--first")
    {
        Description = "The first seed",
        DefaultValueFactory = _ => 1,
    };

    private readonly Option<string[]> _policies = new Option<string[]>("--policy")
    {
        Description = "Besides vmbal, the fixed split and the clairvoyant. Default: all",
        AllowMultipleArgumentsPerToken = true,
        DefaultValueFactory = _ => [Policies.VmbalNoAgent, .. LongPolicies.Rivals],
    }.AcceptOnlyFromAmong([Policies.VmbalNoAgent, .. LongPolicies.Rivals]);

    public DaysCommand()
        : base("days", "vmbal and its rivals on simulated hosts whose work comes and goes for days")
    {
        Array.ForEach<Option>([_quick, _hosts, _first, _policies], Options.Add);
        SetAction(Run);
    }

    private void Run(ParseResult arguments)
    {
        string[] policies = [Policies.Vmbal, .. arguments.GetRequiredValue(_policies)];
        string[] products = [.. policies.Intersect([Policies.Vmbal, Policies.VmbalNoAgent])];
        var scenarios = RunAll(NamedHosts.All(), products);
        foreach (var policy in products)
        {
            DaysReport.WriteScenarios(Console.Out, scenarios, policy);
            Console.WriteLine();
        }

        var count = arguments.GetValue(_hosts) ?? (arguments.GetValue(_quick) ? QuickHosts : Hosts);
        if (count > 0)
        {
            var seeds = Enumerable.Range(arguments.GetValue(_first), count);
            var hosts = RunAll(seeds.Select(HostGenerator.Draw), policies);
            DaysReport.WriteHosts(Console.Out, hosts);
            Array.ForEach(products, policy => DaysReport.WriteMisses(Console.Out, hosts, policy));
            Console.WriteLine(Predictions.Summarise(hosts.Select(contest => contest.Host)));
        }

        Console.WriteLine("All of this is simulated.");
    }

    private static List<Contest> RunAll(IEnumerable<LongHost> hosts, string[] policies) =>
        [.. hosts.AsParallel().AsOrdered().Select(host => Contest.Run(host, policies))];
}
