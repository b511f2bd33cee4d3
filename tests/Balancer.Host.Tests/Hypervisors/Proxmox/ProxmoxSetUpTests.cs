using System.Diagnostics;
using System.Runtime.Versioning;
using System.Text.Json.Nodes;
using Balancer.Host.Cli.Tools;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Proxmox;
using Balancer.Lab.Processes;
using Balancer.UserText;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors.Proxmox;

/// <summary>With scripts in the place of pveum and pvesh, which note their arguments.</summary>
[SupportedOSPlatform("linux")]
public sealed class ProxmoxSetUpTests : IDisposable
{
    private static readonly string TokenName = $"vmbal-{Environment.MachineName}";

    private readonly Scratch _scratch = new();
    private readonly FakeTimeProvider _time = new();
    private readonly ProxmoxSettings _settings;

    public ProxmoxSetUpTests() =>
        _settings = new ProxmoxSettings { Prefix = _scratch.PathOf("usr"), TokenFile = _scratch.PathOf("etc/token") };

    private string[] Calls => File.ReadAllLines(_scratch.PathOf("calls"));

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Choose_WithNothingStated_TakesProxmoxWhereItIsInstalled()
    {
        var unstated = new HypervisorSettings { Proxmox = _settings };
        Assert.Equal(Platform.Libvirt, unstated.Choose(libvirtVariable: null));

        Install(_settings.Pveum, "");

        Assert.Equal(Platform.Proxmox, unstated.Choose(libvirtVariable: null));
        Assert.Equal(Platform.Libvirt, unstated.Choose("qemu:///system"));
    }

    [Theory]
    [InlineData("[proxmox]\nurl = 'http://127.0.0.1:8006'", "not a server's address")]
    [InlineData("[proxmox]\nurl = 'https://127.0.0.1:8006/api2'", "not a server's address")]
    [InlineData("[proxmox]\n[libvirt]\nuri = 'qemu:///system'", "cannot have a libvirt.uri")]
    [InlineData("[proxmox]\n[[vm]]\nname = 'a'\nqmp = '/a'", "qmp socket")]
    public void Read_BadSettings_AreNamed(string text, string cause) =>
        Assert.Contains(cause, Assert.Single(ConfigReader.Read(text, "/").Errors).Message);

    [Fact]
    public async Task Token_OnANewNode_IsMadeOnceAndKeptPrivate()
    {
        InstallPveum(roles: """[{"roleid": "NoAccess", "privs": ""}]""", tokens: "[]");
        var token = new ProxmoxToken(_settings, _time);

        await token.GetAsync(Wait.Cancellation);

        Assert.Equal($"root@pam!{TokenName}=secret", await token.GetAsync(Wait.Cancellation));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(_settings.TokenFile));
        Assert.Equal(
            [
                "role add VmbalVms --privs VM.Audit,Sys.Audit",
                "role add VmbalMonitor --privs Sys.Audit,Sys.Modify",
                $"user token add root@pam {TokenName} --privsep 1 --output-format json",
                $"acl modify /vms --tokens root@pam!{TokenName} --roles VmbalVms --propagate 1",
                $"acl modify / --tokens root@pam!{TokenName} --roles VmbalMonitor --propagate 0",
            ],
            Calls.Where(call => !call.Contains(" list ")));
    }

    [Fact]
    public async Task Token_LostOnAnOlderNode_IsReplacedWithTheOlderPrivilege()
    {
        InstallPveum(
            roles: """[{"roleid": "VmbalVms"}, {"roleid": "Administrator", "privs": "VM.Audit,VM.Monitor"}]""",
            tokens: $$"""[{"tokenid": "{{TokenName}}"}]""");

        await new ProxmoxToken(_settings, _time).GetAsync(Wait.Cancellation);

        Assert.Contains("role modify VmbalVms --append 1 --privs VM.Audit,VM.Monitor", Calls);
        Assert.Contains($"user token remove root@pam {TokenName}", Calls);
    }

    [Fact]
    public async Task Token_ThatCannotOrMayNotBeMade_NamesTheCauseAndIsSeldomTried()
    {
        Install(_settings.Pveum, "echo 'no quorum!' >&2; exit 1");
        var token = new ProxmoxToken(_settings, _time);

        Assert.Equal("pveum role list failed: no quorum!.", await ProblemAsync(token));
        Assert.Contains("no quorum", await ProblemAsync(token));
        var forbidden = new ProxmoxToken(_settings with { MayCreateToken = false }, _time);
        Assert.Contains("only in balance mode", await ProblemAsync(forbidden));
        Assert.Single(Calls);

        static async Task<string> ProblemAsync(ProxmoxToken token) =>
            (await Assert.ThrowsAsync<HypervisorException>(() => token.GetAsync(Wait.Cancellation))).Message;
    }

    [Fact]
    public async Task Purge_RemovesTheToken_AndTheRolesThatNoOtherNodeUses()
    {
        Install(_settings.Pveum, """[ "$1 $2" != "acl list" ] || echo '[{"roleid":"Vmbal"}]'""");
        var token = _scratch.Write("token", "root@pam!vmbal-pve1=secret\n");
        var script = File.ReadAllText(Tools.InRepository("packaging/debian/vmbal.postrm"))
            .Replace("/etc/vmbal/proxmox.token", token)
            .Replace("/var/lib/vmbal", _scratch.PathOf("state"));
        Assert.DoesNotMatch(" /(var|etc)", script);

        script = $"PATH={_scratch.PathOf("usr/sbin")}:$PATH\n{script}";
        await ChildProcess.RunAsync("sh", ["-c", script, "postrm", "purge"], "", Wait.Cancellation);

        Assert.Equal(
            ["user token remove root@pam vmbal-pve1", "role delete VmbalVms", "role delete VmbalMonitor"],
            Calls.Where(call => !call.Contains(" list ")));
        Assert.False(File.Exists(token));
    }

    [Fact]
    public async Task Attach_ToATemplate_Refuses()
    {
        Install(_settings.Pvesh, """echo '{"template": 1, "digest": "abc"}'""");

        var attaching = AttachCommand.AttachAsync(_settings, new("100", TextWriter.Null), false, Wait.Cancellation);

        Assert.Contains("template", (await Assert.ThrowsAsync<HypervisorException>(() => attaching)).Message);
    }

    [Fact]
    public async Task Attach_KeepsOtherArgumentsAndGivesACloneItsOwnSocket()
    {
        var first = await AttachAsync("100", "-cpu host");
        var again = await AttachAsync("100", first);
        var clone = await AttachAsync("101", first);

        Assert.StartsWith("-cpu host -chardev socket,id=vmbal,path=/run/qemu-server/100.vmbal,", first);
        Assert.Contains("id=vmbal-serial,bus=pci.2,addr=0x1f ", first);
        Assert.Equal("", again);
        Assert.Equal(first.Replace("100.vmbal", "101.vmbal"), clone);
        Assert.EndsWith("--digest abc", Calls[^1]);
        Assert.Equal("-cpu host", await DetachAsync(first.Replace(",bus=pci.2,addr=0x1f", "")));
    }

    [Theory]
    [InlineData("")]
    [InlineData("-cpu host  -name 'a  b'")]
    [InlineData("-global virtio-balloon-device.deflate-on-oom=on")]
    public async Task Detach_AfterAttachWithNet_LeavesJustTheOwnersArguments(string own)
    {
        var attached = await AttachAsync("100", own, withNet: true);

        Assert.Equal(2, attached.Split("deflate-on-oom").Length);
        Assert.Equal("", await AttachAsync("100", attached, withNet: true));
        Assert.Equal(own == "" ? "args" : own, await DetachAsync(attached));
        Assert.Contains(own == "" ? " --delete args " : " --args ", Calls[^1]);
        Assert.Equal("", await DetachAsync(own));
    }

    [Fact]
    public async Task AttachWithNet_WhereTheOwnerTurnedItOff_Refuses()
    {
        var attaching = AttachAsync("100", "-global virtio-balloon-device.deflate-on-oom=off", withNet: true);

        var refusal = await Assert.ThrowsAsync<HypervisorException>(() => attaching);
        Assert.Contains("turns deflate-on-oom off", refusal.Message);
    }

    [Fact]
    public async Task Attach_ByName_AsksForTheId() =>
        Assert.Contains("qm list", (await Assert.ThrowsAsync<CommandException>(() => AttachAsync("db", ""))).Message);

    private Task<string> AttachAsync(string vm, string arguments, bool withNet = false) => ChangeAsync(
        arguments, () => AttachCommand.AttachAsync(_settings, new(vm, TextWriter.Null), withNet, Wait.Cancellation));

    private Task<string> DetachAsync(string arguments) => ChangeAsync(
        arguments, () => DetachCommand.DetachAsync(_settings, new("100", TextWriter.Null), Wait.Cancellation));

    /// <returns>The arguments that it sets, if any.</returns>
    private async Task<string> ChangeAsync(string arguments, Func<Task> command)
    {
        var config = _scratch.Write("config", new JsonObject { ["args"] = arguments, ["digest"] = "abc" }.ToString());
        var written = _scratch.Write("written", "");
        Install(_settings.Pvesh, $"""if [ "$1" = get ]; then cat '{config}'; else printf %s "$4" >'{written}'; fi""");
        await command();
        return File.ReadAllText(written);
    }

    private void InstallPveum(string roles, string tokens) => Install(_settings.Pveum, $$"""
        case "$*" in
          "role list "*) echo '{{roles}}' ;;
          "user token list "*) echo '{{tokens}}' ;;
          "user token add "*) echo '{"full-tokenid": "'"$4!$5"'", "info": {"privsep": "1"}, "value": "secret"}' ;;
        esac
        """);

    // Another process writes the script: one that this process had open at a fork could not be run for a moment.
    private void Install(string program, string script)
    {
        var source = _scratch.Write("script", $"#!/bin/sh\necho \"$*\" >>'{_scratch.PathOf("calls")}'\n{script}\n");
        using var install = Process.Start("install", ["-D", source, program]);
        install.WaitForExit();
    }
}
