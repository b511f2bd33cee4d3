using Balancer.Core.Reports;
using Balancer.Host.Api.Doctor;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Control;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Nets;
using Balancer.V1;
using static Balancer.Core.Sizes.ByteSize;
using PoolSettings = Balancer.Planning.Control.PoolSettings;

namespace Balancer.Host.Tests.Api.Doctor;

public sealed class ChecksTests
{
    private static readonly VmReading Reading = new(FromGiB(1), FromGiB(1), FromGiB(1))
    {
        Statistics = new(new() { Available = FromMiB(100) }, SeenAt: 0),
    };

    private static readonly GuestReport Report =
        new() { Size = FromGiB(1), Overhead = Zero, Floor = Zero, Uptime = TimeSpan.Zero };

    private static readonly VmFacts Facts = new(
        new VmConfig("db") { ChannelSocket = "/run/db.agent" },
        new PollerState { Reading = Reading },
        new AgentState(Report: null, ReceivedAt: 0, Problem: null, Version: "1.0.0"))
    {
        Report = new(Report, TimeSpan.Zero),
    };

    private static readonly VmDecision Steady = new("db", VmState.Steady)
    {
        Lending = new(Net.Swap, FromMiB(256), LendingLimit.Nothing, Zero),
    };

    private static readonly VmSnapshot Healthy = new(Facts, Steady, TimeSpan.Zero);

    private static readonly PoolSnapshot Pool = new(new PoolSettings(FromGiB(4)), [Healthy], [], TakenAt: 0);

    [Fact]
    public void Run_HealthyHostAndVm_PassesEveryCheckOfTheManual()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "docs", "troubleshooting.md"));

        var checks = HostChecks.Of(Pool, FromGiB(8), loopIsStalled: false).Concat(Run(Healthy)).ToList();
        checks.AddRange(HostChecks.State(problem: null), HugePageCheck.Of(OnHost(refills: false, refilledMiB: 0)));
        checks.Add(PsiChecks.Of(new HostReading(FromGiB(8), FromGiB(4)) { HasPsi = true }));
        checks.Add(AgentChecks.Ranking(Pool));

        Assert.Equal(22, checks.Count(check => check.Outcome == CheckOutcome.Passed));
        Assert.All(checks, check => Assert.Contains($"| `{check.Name}` |", manual));
    }

    [Fact]
    public void Run_OneFaultOfAVm_FailsThatCheckAlone()
    {
        var tooLarge = Facts.Config with { Settings = new() { Max = FromGiB(2) } };

        AssertFails("hypervisor", With(Facts with { Polled = Facts.Polled with { Problem = "Gone." } }));
        AssertFails("hypervisor", With(Reading with { Obstacle = ResizeObstacle.Silent }));
        AssertFails("settings", With(Facts with { MetadataProblem = "Wrong." }));
        AssertFails("settings", With(Facts with { Config = tooLarge }));
        AssertFails("device", With(Reading with { Obstacle = ResizeObstacle.NoBalloonDevice }));
        AssertFails("driver", With(Reading with { Obstacle = ResizeObstacle.NoBalloonDriver }));
        AssertFails("driver", Healthy with { Decision = new("db", VmState.Stuck) });
        AssertFails("statistics", Healthy with { Now = TimeSpan.FromMinutes(1) });
        AssertFails("driver", With(Reading with { Obstacle = ResizeObstacle.NoVirtioMemDriver }));
        AssertFails("channel", With(Facts with { Agent = Facts.Agent with { Problem = "denied", IsCutOff = true } }));
        AssertFails("agent", With(Facts with { Agent = Facts.Agent with { Problem = "silent" } }));
        AssertFails("guest-size", Healthy with { Decision = Steady with { MissingInGuest = FromMiB(700) } });
        AssertFails("sole-controller", Healthy with { Decision = new("db", VmState.Contested) });
    }

    [Fact]
    public void Run_GuestThatSendsNothing_GetsAdviceAndFailsNothing()
    {
        var silent = Facts with { Polled = new() { Reading = Reading with { Statistics = null } }, Report = null };

        var withoutChannel = Run(With(silent with { Agent = AgentState.None }));
        var withChannel = Run(With(silent with { Agent = AgentState.None with { Problem = AgentState.NoAnswer } }));

        Assert.Empty(Names(withoutChannel.Concat(withChannel), CheckOutcome.Failed));
        Assert.Equal(["statistics", "channel"], Names(withoutChannel, CheckOutcome.Advice));
        Assert.Equal(["statistics", "agent"], Names(withChannel, CheckOutcome.Advice));
    }

    [Fact]
    public void FullSize_BelowItsMemoryOrFromACopiedDefinition_SaysWhatWouldLetItGrow()
    {
        var small = Run(With(Reading with { Ceiling = FromGiB(8) })).Single(check => check.Name == "full-size");
        var copied = Run(With(Reading with { CopiedSize = FromMiB(300) })).Single(check => check.Name == "full-size");

        Assert.Equal((CheckOutcome.Advice, CheckOutcome.Advice), (small.Outcome, copied.Outcome));
        Assert.EndsWith("vmbal set db --max 8192MiB", small.Fix);
        Assert.Contains("300 MiB", copied.Detail);
    }

    [Fact]
    public void Ranking_PutsReadersFirstAndThenTheMostUnseenMemory()
    {
        VmSnapshot[] vms =
            [Bare("half", 512, 0), Bare("full", 0, 0.1), Healthy, Bare("empty", 900, 0), Bare("reader", 0, 40)];

        var check = AgentChecks.Ranking(Pool with { Vms = vms });

        Assert.Equal(CheckOutcome.Advice, check.Outcome);
        Assert.EndsWith(
            "1. reader reads 40 MiB a second, perhaps for want of memory. 2. full holds 768 MiB that it may not need. "
            + "3. half holds 256 MiB that it may not need.",
            check.Detail);

        static VmSnapshot Bare(string name, int freeMiB, double readMiB) => With(Facts with
        {
            Config = new(name),
            Report = null,
            FullSize = FromGiB(1),
            Polled = new()
            {
                Reading = Reading with { Statistics = new(new() { Free = FromMiB(freeMiB) }, SeenAt: 0) },
                ReadPerSecond = FromMiB(readMiB),
            },
        });
    }

    [Fact]
    public void Run_SeveralObstacles_NamesThemAll()
    {
        ResizeObstacle[] obstacles = [ResizeObstacle.HostDevice, ResizeObstacle.HugePages, ResizeObstacle.MemoryDevice];

        var checks = Run(With(Reading with { Obstacle = obstacles[0], LastingObstacles = obstacles }));

        Assert.Equal(["device", "passthrough", "huge-pages"], Names(checks, CheckOutcome.Failed));
        Assert.Equal(["driver", "statistics", "sole-controller"], Names(checks, CheckOutcome.Skipped));
    }

    [Fact]
    public void Run_PlainQemuInObserveMode_SkipsWhatItCannotKnow()
    {
        var vm = With(Facts with { Platform = Platform.PlainQemu });

        var checks = new VmChecks(vm, observe: true).Run();

        Assert.Equal(["huge-pages", "sole-controller"], Names(checks, CheckOutcome.Skipped));
    }

    [Fact]
    public void Run_AgentOnAChannelOtherThanASerialPort_Passes() =>
        Assert.Empty(Names(Run(With(Facts with { Config = new("db") })), CheckOutcome.Failed));

    [Fact]
    public void Run_NameThatAShellWouldSplit_IsQuotedInTheFix()
    {
        var checks = Run(With(Facts with { Config = new("it's; $x"), Agent = AgentState.None }));

        Assert.Equal(@"vmbal attach 'it'\''s; $x'", checks.Single(check => check.Name == "channel").Fix);
    }

    [Fact]
    public void Of_OneFaultOfTheHost_FailsThatCheckAlone()
    {
        Assert.Equal(["service"], Failures(Pool, loopIsStalled: true));
        var shortage = new OpenFiles(Limit: 1024, Spare: 700, PerVm: 1).Shortage(vms: 520, agents: 520)!;
        Assert.Equal(["open-files"], Failures(Pool with { Warnings = [shortage] }));
        Assert.Equal(["vms"], Failures(Pool with { Vms = [] }));
        Assert.Equal(["vms"], Failures(Pool with { Listing = new("No daemon.", []) }));
        Assert.Equal(["vms"], Failures(Pool with { Listing = new(null, ["web"]) }));
        Assert.Equal(["pool"], Failures(Pool with { Settings = new(FromGiB(9)) }));
        Assert.Equal(["pool"], Failures(Pool with { Round = Pool.Round with { Overdraft = FromMiB(1) } }));

        static string[] Failures(PoolSnapshot pool, bool loopIsStalled = false) =>
            Names(HostChecks.Of(pool, FromGiB(8), loopIsStalled), CheckOutcome.Failed);
    }

    [Theory]
    [InlineData(0, CheckOutcome.Advice)]
    [InlineData(700, CheckOutcome.Failed)]
    public void Khugepaged_ThatRefillsHoles_IsAdviceUntilItHasCostMemory(int refilledMiB, CheckOutcome outcome)
    {
        var check = HugePageCheck.Of(OnHost(refills: true, refilledMiB));

        Assert.Equal((outcome, true), (check.Outcome, check.Fix.Contains("max_ptes_none")));
    }

    [Fact]
    public void Psi_OffOnTheHostOrInAGuest_NamesTheRemedy()
    {
        const string Gap = "Stall is estimated from I/O wait, and noticed late: the kernel gives no pressure figures.";
        var facts = Facts with { Report = new(Report with { Gaps = [Gap] }, TimeSpan.Zero) };

        Check[] checks =
        [
            PsiChecks.Of(new HostReading(FromGiB(8), FromGiB(4))),
            Run(With(facts)).Single(check => check.Name == "psi"),
        ];

        Assert.All(checks, check => Assert.Equal(CheckOutcome.Advice, check.Outcome));
        Assert.All(checks, check => Assert.Contains("add psi=1", check.Fix));
    }

    private static PoolSnapshot OnHost(bool refills, int refilledMiB) => Pool with
    {
        Outlook = Pool.Outlook with { Host = new(FromGiB(8), FromGiB(4)) { RefillsHugePages = refills } },
        Vms = [Healthy with { Process = new(FromGiB(1), Zero, null) { Refilled = FromMiB(refilledMiB) } }],
    };

    private static void AssertFails(string name, VmSnapshot vm)
    {
        var failed = Assert.Single(Run(vm), check => check.Outcome == CheckOutcome.Failed);
        Assert.Equal((name, true, true), (failed.Name, failed.Detail.Length > 0, failed.Fix.Length > 0));
    }

    private static List<Check> Run(VmSnapshot vm) => [.. new VmChecks(vm, observe: false).Run()];

    private static string[] Names(IEnumerable<Check> checks, CheckOutcome outcome) =>
        [.. checks.Where(check => check.Outcome == outcome).Select(check => check.Name)];

    private static VmSnapshot With(VmFacts facts) => Healthy with { Facts = facts };

    private static VmSnapshot With(VmReading reading) => With(Facts with { Polled = new() { Reading = reading } });
}
