using System.Runtime.CompilerServices;
using Balancer.Benchmarks.Guests;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Images;
using Balancer.Lab.Loads;
using Balancer.Lab.Product;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.AgentCost;

internal sealed record AgentCostCase(string Name, GuestSpec Spec, int SetMiB) : GuestCase(Name, Spec);

internal sealed record AgentCostResult(
    string Kernel, double GuestMiB, int SetMiB, string Tracking, double PeakMiB, CpuUse Cpu, string Log)
{
    /// <summary>What the kernel holds on the agent's behalf.</summary>
    public double KernelMiB { get; init; }
}

/// <summary>./dev bench agent-cost: the agent's memory and CPU against the size of its guest.</summary>
internal sealed class AgentCostCommand() : GuestBenchmark<AgentCostCase, AgentCostResult>(
    "agent-cost",
    "The agent's memory and CPU in real guests of 512 MiB to 16 GiB",
    [
        Case("512m", guestGiB: 0.5, setMiB: 128) with { Quick = true },
        Case("2g", guestGiB: 2, setMiB: 512) with { Kernels = [Kernel.Default] },
        Case("16g", guestGiB: 16, setMiB: 1536),
    ])
{
    /// <summary>CPU counts as flat if no guest takes more than this many times the smallest guest's.</summary>
    private const double FlatWithin = 1.5;

    private const double MostMiB = 14;
    private const double MostShareOfGuest = 0.001;
    private const double MostCpuAsleep = 0.001;

    private const int SecondsPerLoop = 2;
    private const int LoadSeconds = 600;

    private static readonly TimeSpan StartUp = TimeSpan.FromSeconds(2);

    protected override string[] Columns =>
        ["Kernel", "Guest", "Set MiB", "Tracking", "Peak MiB", "Kernel MiB", "Agent CPU", "kdamond CPU", "CPU"];

    protected override async IAsyncEnumerable<AgentCostResult> MeasureAsync(
        LabGuest guest, AgentCostCase one, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var phase = new Phase(LoadSeconds, one.SetMiB, (int)(ByteSize.FromMiB(one.SetMiB).Pages / SecondsPerLoop));
        var job = await GuestJob.StartAsync(guest, $"vmbal-load anon --pattern loop {phase}", cancellation);

        // With a host to report to, since the link is part of the cost.
        await using var service = new HostService(guest.Spec.Memory, [guest], "--dry-run");
        yield return await MeasureAgentAsync(guest, one, asleep: false, cancellation);

        // A sleeping agent uses none of the sensors in which the kernels differ.
        if (guest.Spec.KernelName == Kernel.Default)
        {
            yield return await MeasureAgentAsync(guest, one, asleep: true, cancellation);
        }

        await job.StopAsync(cancellation);
    }

    protected override string[] ToRow(AgentCostResult result) =>
    [
        result.Kernel,
        $"{ByteSize.FromMiB(result.GuestMiB)}",
        $"{result.SetMiB}",
        result.Tracking,
        $"{result.PeakMiB:0.0}",
        $"{result.KernelMiB:0.0}",
        $"{result.Cpu.Agent:0.00%}",
        $"{result.Cpu.Kdamond:0.00%}",
        $"{result.Cpu.Total:0.00%}",
    ];

    protected override IEnumerable<string> FindShortfalls(IReadOnlyList<AgentCostResult> results)
    {
        foreach (var series in results.GroupBy(result => (result.Kernel, result.Tracking)))
        {
            var name = $"On {series.Key.Kernel}, {series.Key.Tracking}";
            if (series.Any(one => one.PeakMiB + one.KernelMiB > Math.Max(MostMiB, one.GuestMiB * MostShareOfGuest)))
            {
                yield return $"{name}: it cost over {MostMiB} MiB and over {MostShareOfGuest:0.0%} of the guest.";
            }

            if (series.Key.Tracking == "asleep" && series.Any(result => result.Cpu.Total > MostCpuAsleep))
            {
                yield return $"{name}: the agent took over {MostCpuAsleep:0.0%} of a CPU.";
            }

            var smallest = series.MinBy(result => result.GuestMiB)!;
            if (series.Max(result => result.Cpu.Total) > FlatWithin * (smallest.Cpu.Total + CpuUse.Resolution))
            {
                yield return $"{name}: a larger guest took over {FlatWithin} times the CPU of the smallest.";
            }
        }
    }

    private static AgentCostCase Case(string name, double guestGiB, int setMiB) =>
        new(name, new GuestSpec { Memory = ByteSize.FromGiB(guestGiB), Files = [GuestAgent.File] }, setMiB);

    private static async Task<AgentCostResult> MeasureAgentAsync(
        LabGuest guest, AgentCostCase one, bool asleep, CancellationToken cancellation)
    {
        var agent = new GuestAgent(guest, asleep ? "" : "--tracking always");
        var kernelBefore = await KernelMemory.ReadAsync(guest, cancellation);
        await agent.StartAsync(cancellation);
        var cpu = asleep
            ? await MeasureAsleepAsync(guest, agent, cancellation)
            : await MeasureTrackingAsync(guest, agent, cancellation);
        var log = await agent.ReadLogAsync(cancellation);
        var peak = await agent.ReadPeakMemoryAsync(cancellation) ?? throw new LabException($"The agent died:\n{log}");
        var kernel = await KernelMemory.ReadAsync(guest, cancellation) - kernelBefore;
        await agent.StopAsync("TERM", cancellation);
        var tracking = asleep ? "asleep" : "always";
        return new(guest.Spec.KernelName, guest.Spec.Memory.MiB, one.SetMiB, tracking, peak.MiB, cpu, log)
        {
            KernelMiB = kernel.MiB,
        };
    }

    private static async Task<CpuUse> MeasureTrackingAsync(
        LabGuest guest, GuestAgent agent, CancellationToken cancellation)
    {
        await Patience.UntilAsync(
            "the agent's first report",
            async token => (await agent.ReadLogAsync(token)).Contains("sensing with"),
            cancellation);
        await Task.Delay(StartUp, TimeProvider.System, cancellation);
        return await CpuUse.MeasureAsync(guest, agent, cancellation);
    }

    /// <summary>Measures again if tracking woke meanwhile, as it does for a checkpoint.</summary>
    private static async Task<CpuUse> MeasureAsleepAsync(
        LabGuest guest, GuestAgent agent, CancellationToken cancellation)
    {
        CpuUse? cpu = null;
        await Patience.UntilAsync("tracking to stay asleep", TryMeasureAsync, cancellation);
        return cpu!;

        async Task<bool> TryMeasureAsync(CancellationToken token)
        {
            var log = await agent.WaitForSleepAsync(token);
            cpu = await CpuUse.MeasureAsync(guest, agent, token);
            return !(await agent.ReadLogAsync(token))[log.Length..].Contains("tracking wakes");
        }
    }
}
