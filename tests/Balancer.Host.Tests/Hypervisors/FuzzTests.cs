using System.Text;
using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Tests.Fuzzing;
using Balancer.Host.Tests.Hypervisors.Proxmox;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Balancer.Hypervisors.Proxmox;
using Balancer.Hypervisors.Qmp;
using Balancer.Hypervisors.VirtioMem;
using CsCheck;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Hypervisors;

/// <summary>Whatever a hypervisor says gives a sane reading or a HypervisorException, and both occur.</summary>
public sealed class FuzzTests
{
    private const string Xml = """
        <domain><metadata><v:settings xmlns:v='urn:vmbal:1' min='1GiB' max='2G' shares='10' boot_hold='5s'/></metadata>
          <memory>4194304</memory><currentMemory>3145728</currentMemory><devices>
            <memballoon model='virtio' autodeflate='on'><stats period='1'/></memballoon>
            <vsock model='virtio'><cid address='3'/></vsock>
            <channel type='unix'><source mode='bind' path='/a'/><target name='org.vmbal.agent.0'/></channel>
            <memory model='virtio-mem'><target><size>2097152</size><block>2048</block>
              <requested>1048576</requested><current>1048576</current></target></memory>
        </devices></domain>
        """;

    private static readonly Dictionary<string, string> QmpReplies = new()
    {
        ["query-balloon"] = """{"actual": 268435456, "max_mem": 536870912}""",
        ["query-memory-size-summary"] = """{"base-memory": 536870912, "plugged-memory": 0}""",
        ["query-status"] = """{"status": "running", "running": true}""",
        ["query-migrate"] = """{"status": "completed"}""",
        ["qom-list"] = """
            [{"name": "b", "type": "child<virtio-balloon>"}, {"name": "v", "type": "child<vhost-vsock>"}]
            """,
        ["qom-get"] = """{"last-update": 5, "stats": {"stat-free-memory": 1, "stat-disk-caches": 2} }""",
        ["x-query-virtio-status"] = """{"status": {"statuses": ["VIRTIO_CONFIG_S_DRIVER_OK"]} }""",
        ["query-memory-devices"] = """
            [{"type": "dimm", "data": {"size": 134217728} }, {"type": "virtio-mem", "data": {"memdev": "/objects/m",
              "max-size": 536870912, "block-size": 2097152, "requested-size": 2097152, "size": 2097152} }]
            """,
    };

    private static readonly Dictionary<string, string> ProxmoxReplies = new()
    {
        ["list"] = """[{"vmid": 100, "status": "running", "pid": 7}, {"vmid": "101", "status": "stopped"}]""",
        ["config"] = """{"balloon": "512", "hugepages": null, "args": "-device vhost-vsock-pci,guest-cid=3"}""",
        ["status"] = """
            {"pid": 7, "maxmem": 1073741824, "balloon": 536870912, "balloon_min": 536870912, "shares": 0,
             "qmpstatus": "running", "ballooninfo": {"last_update": 5, "free_mem": 9, "major_page_faults": 1} }
            """,
        ["monitor"] = """ "{\"last-update\": 5, \"stats\": {\"stat-free-memory\": 1} }" """,
    };

    private readonly FakeTimeProvider _time = new();

    public static TheoryData<string> QmpCommands => [.. QmpReplies.Keys];

    public static TheoryData<string> ProxmoxCalls => [.. ProxmoxReplies.Keys];

    [Theory]
    [MemberData(nameof(QmpCommands))]
    public async Task Qmp_DamagedReply(string command)
    {
        using var scratch = new Scratch();
        await using var qemu = new FakeQemu(scratch.PathOf("qmp"), ByteSize.FromMiB(512));

        // A message that is cut short would be waited for until the timeout, and this clock stands still.
        qemu.HangsUpAfter = reply => !IsReplyWithId(reply);
        await FuzzAsync(Mutations.OfJson(QmpReplies[command]), cases: 150, async text =>
        {
            qemu.Replies[command] = $"\"return\": {text}";
            using var vm = new QmpVirtualMachine(qemu.Path, _time);
            AssertSane(await vm.ReadAsync(Wait.Cancellation));
            await vm.ResizeAsync(ByteSize.FromMiB(600), Wait.Cancellation);
        });
    }

    [Theory]
    [MemberData(nameof(ProxmoxCalls))]
    public async Task Proxmox_DamagedReply(string damagedCall)
    {
        await using var node = new ProxmoxStandIn();
        using var host = new ProxmoxHost(node.Settings, _time);
        await FuzzAsync(Mutations.OfJson(ProxmoxReplies[damagedCall]), cases: 250, async text =>
        {
            node.Answer = call => call == damagedCall ? text : ProxmoxReplies[call];
            foreach (var run in await host.ListAsync(Wait.Cancellation))
            {
                using var vm = host.Open(run);
                AssertSane(await vm.ReadAsync(Wait.Cancellation));
            }
        });
    }

    [Fact]
    public Task DomainXmlAndMetadata_Damaged() => FuzzAsync(Mutations.OfXml(Xml), cases: 5000, text =>
    {
        var xml = DomainXml.Parse(text);
        var memory = new PluggedMemory(_time);
        AssertSane(memory.AddTo(new(xml.CurrentMemory, xml.Memory, xml.Memory), xml.VirtioMem, ByteSize.Zero));
        memory.Request(ByteSize.FromGiB(3)).ForEach(device => DomainXml.UpdateOf(device));
        var (settings, problem) = MetadataReader.Merge(new StatedSettings(), xml.Metadata);
        Assert.False(settings.Min > settings.Max || settings.Shares < 1 || problem?.Length > 400, problem);
        return Task.CompletedTask;
    });

    [Fact]
    public void DomainXml_TooDeepTooLongOrWithEntities_IsRefused()
    {
        var nested = string.Concat(Enumerable.Repeat("<a>", 100_000).Concat(Enumerable.Repeat("</a>", 100_000)));
        string[] texts =
        [
            Xml.Replace("<devices>", $"<devices>{nested}"),
            Xml.Replace("<devices>", "<devices>".PadRight(5 << 20)),
            $"<!DOCTYPE domain [<!ENTITY a 'aaaa'>]>{Xml}",
        ];

        Assert.Single(DomainXml.Parse(Xml).VirtioMem);
        Assert.All(texts, text => Assert.Throws<HypervisorException>(() => DomainXml.Parse(text)));
    }

    private static bool IsReplyWithId(string reply)
    {
        try
        {
            using var document = JsonDocument.Parse(reply);
            return document.RootElement.TryGetProperty("id", out _);
        }
        catch (Exception exception) when (exception is JsonException or ArgumentException)
        {
            return false;
        }
    }

    private static void AssertSane(VmReading reading) => Assert.All(
        [reading.Size, reading.FullSize, reading.Ceiling], size => Assert.InRange(size.Bytes, 0, 1L << 52));

    private static Task FuzzAsync(Gen<byte[]> inputs, int cases, Func<string, Task> read) =>
        Fuzz.BothWaysAsync(inputs, cases, async input =>
        {
            try
            {
                await read(Encoding.UTF8.GetString(input));
                return true;
            }
            catch (HypervisorException)
            {
                return false;
            }
        });
}
