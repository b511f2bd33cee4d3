using Balancer.Agent.Cooperation.Containers;
using Balancer.Agent.Tests.Vitals;
using Balancer.Core.Reports;
using Balancer.Elastic;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Agent.Tests.Containers;

public sealed class ContainerGovernorTests : IDisposable
{
    private static readonly string[] Groups = ["work", "work/db", "backup"];

    private static readonly GuestReport Report = new()
    {
        Size = FromMiB(500),
        Overhead = FromMiB(100),
        Floor = FromMiB(120),
        Uptime = TimeSpan.Zero,
        Containers = [Using("work/db", setMiB: 200), Using("backup", setMiB: 1)],
    };

    private readonly KernelTree _tree = new KernelTree().With($"{SeverityFile.Folder}/lock", "");

    public ContainerGovernorTests() => Array.ForEach(Groups, group => _tree
        .With($"sys/fs/cgroup/{group}/memory.low", "0")
        .With($"sys/fs/cgroup/{group}/memory.high", "max"));

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void Guarantee_ProtectsTheGroupAndItsParent_AndRaisesTheFloor()
    {
        using var governor = Govern("work/db,guarantee=300M");

        var report = governor.Apply(Report);

        Assert.Equal(FromMiB(400), report.Floor);
        Assert.Equal([$"{300 << 20}", $"{300 << 20}"], [Knob("work/db/memory.low"), Knob("work/memory.low")]);
    }

    [Fact]
    public void Stream_IsHeldToWhatItReuses_InSteps()
    {
        using var governor = Govern("work/db", "backup,cache=reused");

        var first = governor.Apply(Report).Containers[1];
        var later = governor.Apply(Report with { Containers = [first with { Cache = FromMiB(72) }] }).Containers[0];

        Assert.Equal(FromMiB(200 - 128), first.Limit);
        Assert.InRange(later.Limit!.Value.MiB, 32, 40);
    }

    [Theory]
    [InlineData("work/db", "backup")]
    [InlineData("backup", "work/db")]
    public void Priority_DecidesWhoIsShort(string favoured, string other)
    {
        using var governor = Govern($"{favoured},priority=9000", other);

        var report = governor.Apply(Report with { Containers = [Using(favoured, 300), Using(other, 300)] });

        Assert.InRange(report.Containers[0].Protected!.Value.MiB, 290, 340);
        Assert.InRange(report.Containers[1].Protected!.Value.MiB, 0, 110);
    }

    [Fact]
    public void AnothersLimit_IsLeftAlone_AndNamed()
    {
        _tree.With("sys/fs/cgroup/backup/memory.high", "4096");
        using (var governor = Govern("backup,limit=100M", "absent"))
        {
            var gaps = governor.Apply(Report).Gaps;
            Assert.Collection(gaps, gap => Assert.Contains("absent", gap), gap => Assert.Contains("memory.high", gap));
        }

        Assert.Equal("4096", Knob("backup/memory.high"));
    }

    [Fact]
    public void WhatAKilledAgentSet_IsUndoneByTheNext_UnlessAnotherHasChangedIt()
    {
        Govern("work/db", "backup,limit=100M").Apply(Report);
        Assert.Equal($"{100 << 20}", Knob("backup/memory.high"));
        _tree.With("sys/fs/cgroup/work/memory.low", "8192");

        new CgroupKnobs(_tree.Root).UndoAll();

        string[] knobs = [Knob("backup/memory.high"), Knob("work/db/memory.low"), Knob("work/memory.low")];
        Assert.Equal(["max", "0", "8192"], knobs);
    }

    [Theory]
    [InlineData("../etc", "path of a cgroup")]
    [InlineData("/", "path of a cgroup")]
    [InlineData("db,limt=1G", "limt=1G")]
    [InlineData("db,priority=0", "priority=0")]
    [InlineData("db,guarantee=2G,limit=1G", "above the limit")]
    public void BadRule_IsRefusedWithItsCause(string rule, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => ContainerRule.Parse(rule)).Message);

    private static ContainerReport Using(string name, int setMiB) => new(name, Zero, FromMiB(200), StallShare: 0)
    {
        Measurement = new Measurement
        {
            Curve = new MissCurve([new(Zero, 10_000), new(FromMiB(setMiB), 0)]),
            Price = new MissPrice(1, 0, 0.001, 0.001),
            WorkingSet = FromMiB(setMiB),
            Confidence = 1,
        },
    };

    private ContainerGovernor Govern(params string[] rules) =>
        new([.. rules.Select(ContainerRule.Parse)], new CgroupKnobs(_tree.Root));

    private string Knob(string path) => File.ReadAllText($"{_tree.Root}/sys/fs/cgroup/{path}").Trim();
}
