using Balancer.Host.Cli.Serving;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Host.Tests.Support;
using Balancer.Host.Vms;
using Microsoft.Extensions.Logging.Abstractions;

namespace Balancer.Host.Tests.Vms;

public sealed class OpenFilesTests
{
    [Theory]
    [InlineData(6, 3, 3, null)]
    [InlineData(4, 3, 1, "leaves 0 VMs unread and 2 agents unheard. Raise it to 1026 or more")]
    [InlineData(2, 2, 0, "leaves 1 VMs unread and 3 agents unheard. Raise it to 1028 or more")]
    public async Task ThreeVms_WithFewFilesToSpare_AreReadBeforeAgentsAreHeard(
        int spare, int read, int heard, string? warning)
    {
        var time = TimeProvider.System;
        await using var host = new FakeHost(("a", 32), ("b", 32), ("c", 32));
        var config = ConfigFile.Load(host.Configure(poolMiB: 2048), TextWriter.Null);
        using var state = new StateStore(StateFile.Open(host.PathOf("state")));
        await using var agents = await AgentHub.StartAsync(time, NullLoggerFactory.Instance, Wait.Cancellation);
        await using var roster = new Roster();
        roster.LimitTo(new OpenFiles(Limit: 1024, spare, PerVm: 1));
        new QemuList(() => config.Vms, roster, time).Follow();
        var sizer = new PoolSizer(new HostSensors());
        var loop = new ControlLoop(new LiveConfig(config), roster, agents, state, sizer, time, NullLogger.Instance);

        await Parts.RunTogetherAsync([loop.RunAsync, _ => Wait.UntilAsync(HasSettled)], Wait.Cancellation);

        var shortage = loop.Snapshots.Latest.Warnings.SingleOrDefault(text => text.Contains("open files"));
        Assert.True(warning is null ? shortage is null : shortage?.Contains(warning), shortage);

        bool HasSettled() => loop.Snapshots.Latest.Vms is var vms
            && vms.Count(vm => vm.Actual is not null) == read
            && vms.Count(vm => vm.BalloonProblem?.Contains("no more files") == true) == vms.Count - read
            && vms.Count(vm => vm.CurrentReport is not null) == heard;
    }

    [Fact]
    public void Claim_GivesTheHardLimit()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It reads /proc.");

        var files = OpenFiles.Claim(perVm: 1);

        Assert.Matches($"Max open files +{files.Limit} +{files.Limit} ", File.ReadAllText("/proc/self/limits"));
        Assert.InRange(files.Spare, 1, files.Limit - 128);
    }
}
