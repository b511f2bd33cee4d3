using System.CommandLine;
using Balancer.Benchmarks.AgentCost;
using Balancer.Benchmarks.Balance;
using Balancer.Benchmarks.Cooperation;
using Balancer.Benchmarks.Curves;
using Balancer.Benchmarks.Days;
using Balancer.Benchmarks.Demo;
using Balancer.Benchmarks.Drills;
using Balancer.Benchmarks.Faults;
using Balancer.Benchmarks.Flood;
using Balancer.Benchmarks.Guests;
using Balancer.Benchmarks.Installing;
using Balancer.Benchmarks.Kernels;
using Balancer.Benchmarks.Live;
using Balancer.Benchmarks.Lulls;
using Balancer.Benchmarks.Operating;
using Balancer.Benchmarks.Overhead;
using Balancer.Benchmarks.Peers;
using Balancer.Benchmarks.Scale;
using Balancer.Benchmarks.Tracking;
using Balancer.Benchmarks.WhatIf;
using Balancer.Benchmarks.WorkingSets;
using Balancer.Lab;

// One benchmark a line. Each has an option --quick of its own.
var bench = new Command("bench", "Run one benchmark, or all of them")
{
    new BalanceCommand(),
    new PeersCommand(),
    new DaysCommand(),
    new LullsCommand(),
    new TrackingCommand(),
    new OverheadCommand(),
    new CurveCommand(),
    new KernelsCommand(),
    new WorkingSetCommand(),
    new LiveCommand(),
    new WhatIfCommand(),
    new AgentCostCommand(),
    new DrillsCommand(),
    new FaultsCommand(),
    new FloodCommand(),
    new ScaleCommand(),
    new RecordCommand(),
    new OperatingCommand(),
    new ElasticCommand(),
    new ContainersCommand(),
    new PagingDiskCommand(),
};

var quick = new Option<bool>("--quick") { Description = "Fewer runs and cases" };
bench.Options.Add(quick);
bench.SetAction(RunAllAsync);

var root = new RootCommand("The lab and the benchmarks of vmbal")
{
    bench, new DemoCommand(), new GuestCommand(), new InstallCommand(),
};
var invocation = new InvocationConfiguration { EnableDefaultExceptionHandler = false };
try
{
    var parsed = root.Parse(args);
    var status = await parsed.InvokeAsync(invocation);
    return parsed.Errors.Count > 0 ? 2 : status;
}
catch (Exception error) when (error is LabException or IOException)
{
    await Console.Error.WriteLineAsync(error.Message);
    return 1;
}
catch (OperationCanceledException)
{
    // The status that a shell gives to a command ended by Ctrl-C.
    return 130;
}

async Task<int> RunAllAsync(ParseResult result, CancellationToken cancellation)
{
    var worst = 0;
    foreach (var benchmark in bench.Subcommands)
    {
        string[] command = result.GetValue(quick) ? [benchmark.Name, quick.Name] : [benchmark.Name];
        var configuration = result.InvocationConfiguration;
        worst = Math.Max(worst, await bench.Parse(command).InvokeAsync(configuration, cancellation));
    }

    return worst;
}
