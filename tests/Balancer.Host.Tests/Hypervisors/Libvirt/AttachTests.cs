using System.Xml.Linq;
using Balancer.Host.Tests.Support;

namespace Balancer.Host.Tests.Hypervisors.Libvirt;

public sealed class AttachTests(Libvirtd daemon) : LibvirtTest(daemon)
{
    [Fact]
    public async Task Attach_Twice_AddsOneChannelThatTheServiceDialsAtEachStart()
    {
        await new TestDomain("a") { Devices = "<controller type='virtio-serial'/>" }.StartAsync(Daemon);
        using var service = await ServeAsync();
        Assert.DoesNotContain("agent", (await VmAsync("a", vm => vm.HasActualBytes)).Problem);
        var doctor = await Vmbal.RunAsync("doctor", "--host", $"unix:{ApiSocket}");
        Assert.Equal(1, doctor.ExitCode);
        Assert.Contains("    Advice: vmbal attach a\n", doctor.Output);

        Assert.Equal(
            new(0, "a: Added the channel to its definition.\na: Added the channel to the running domain.\n", ""),
            await AttachAsync("a"));
        var again = await AttachAsync("a");

        Assert.Equal((0, false), (again.ExitCode, again.Output.Contains("Added")));
        Assert.Single(XElement.Parse(await Daemon.VirshAsync("dumpxml", "a")).Descendants("channel"));
        Assert.Single(XElement.Parse(await Daemon.VirshAsync("dumpxml", "--inactive", "a")).Descendants("channel"));
        await UntilDialledAsync();

        // The socket has another path now.
        await Daemon.VirshAsync("destroy", "a");
        await Daemon.VirshAsync("start", "a");
        await UntilDialledAsync();
    }

    [Fact]
    public async Task Attach_RunningWithNoController_ChangesTheDefinitionAndAsksForARestart()
    {
        await new TestDomain("a").StartAsync(Daemon);

        var outcome = await AttachAsync("a");

        Assert.Equal((1, "a: Added the channel to its definition.\n"), (outcome.ExitCode, outcome.Output));
        Assert.Contains("Shut it down and start it again", outcome.Errors);
    }

    [Fact]
    public async Task Attach_StoppedMistakenAndUnknownDomains_DoesWhatItCanAndSaysWhy()
    {
        const string Terminal = "<channel type='pty'><target type='virtio' name='org.vmbal.agent.0'/></channel>";
        await new TestDomain("stopped").DefineAsync(Daemon);
        await new TestDomain("mistaken") { Devices = Terminal }.DefineAsync(Daemon);

        Assert.Equal(new(0, "stopped: Added the channel to its definition.\n", ""), await AttachAsync("stopped"));
        Assert.Equal(new(1, "", "vmbal: libvirt has no domain \"absent\"."), await AttachAsync("absent"));
        var mistaken = await AttachAsync("mistaken");
        Assert.Equal(1, mistaken.ExitCode);
        Assert.Contains("is not a Unix socket", mistaken.Errors);
    }

    [Theory]
    [InlineData("")]
    [InlineData("autodeflate='off' freePageReporting='on'")]
    public async Task Detach_AfterAttachWithNet_LeavesTheDefinitionAsItsOwnerWroteIt(string switches)
    {
        const string Password = "<graphics type='vnc' passwd='secret'><listen type='none'/></graphics>";
        var balloon = $"<memballoon model='virtio' {switches}/>";
        await new TestDomain("a") { Balloon = balloon, Devices = Password }.DefineAsync(Daemon);
        var before = await DefinitionAsync();

        Assert.Contains("Turned on deflate-on-oom", (await AttachAsync("a", "--net")).Output);
        Assert.Contains("already", (await AttachAsync("a", "--net")).Output);
        Assert.Contains("autodeflate='on' freePageReporting='on'", await DefinitionAsync());
        var detached = await DetachAsync();

        Assert.Equal((0, ""), (detached.ExitCode, detached.Errors));
        Assert.Equal(before, await DefinitionAsync());
        Assert.Equal("a: There is nothing of vmbal attach to undo.\n", (await DetachAsync()).Output);
    }

    [Fact]
    public async Task AttachWithNet_ReachesQemuAtTheNextStart_AndDetachUnplugsTheChannel()
    {
        await new TestDomain("a") { Devices = "<controller type='virtio-serial'/>" }.StartAsync(Daemon);

        Assert.Contains("a reboot is not enough", (await AttachAsync("a", "--net")).Output);
        await Daemon.VirshAsync("destroy", "a");
        await Daemon.VirshAsync("start", "a");

        var devices = await Daemon.VirshAsync("qemu-monitor-command", "a", "--hmp", "info qtree");
        Assert.Contains("deflate-on-oom = true", devices);
        Assert.Contains("free-page-reporting = true", devices);
        Assert.Contains("Removed the channel from the running domain", (await DetachAsync()).Output);
        Assert.DoesNotContain("org.vmbal.agent", await Daemon.VirshAsync("dumpxml", "a"));
        Assert.Contains("virtio-serial", await DefinitionAsync());
    }

    [Fact]
    public async Task Detach_OwnersChannel_Stays()
    {
        const string Own = "<channel type='unix'><target type='virtio' name='org.vmbal.agent.0'/></channel>";
        await new TestDomain("a") { Devices = Own }.DefineAsync(Daemon);
        var before = await DefinitionAsync();

        await AttachAsync("a");

        Assert.Contains("The channel stays", (await DetachAsync()).Output);
        Assert.Equal(before, await DefinitionAsync());
    }

    private Task<Vmbal.Outcome> AttachAsync(params string[] words) =>
        Vmbal.RunOnAsync(Daemon.Uri, ["attach", .. words]);

    private Task<Vmbal.Outcome> DetachAsync() => Vmbal.RunOnAsync(Daemon.Uri, "detach", "a");

    private Task<string> DefinitionAsync() => Daemon.VirshAsync("dumpxml", "--inactive", "--security-info", "a");

    /// <summary>QEMU marks a socket that has no client as disconnected.</summary>
    private Task<string> UntilDialledAsync() => Wait.ForAsync(
        () => Daemon.VirshAsync("qemu-monitor-command", "a", "--hmp", "info chardev"),
        devices => devices.Split('\n').Any(line => line.Contains("org.vmbal") && !line.Contains("disconnected")));
}
