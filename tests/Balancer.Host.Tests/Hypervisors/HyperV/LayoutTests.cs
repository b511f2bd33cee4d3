using System.Net.Sockets;
using Balancer.Hypervisors.HyperV;
using Balancer.Protocol.Channels;
using Balancer.Windows;

namespace Balancer.Host.Tests.Hypervisors.HyperV;

/// <summary>The bytes and texts that Windows would be given.</summary>
public sealed class LayoutTests
{
    [Theory]
    [InlineData(2761u, "00000ac9-facb-11e6-bd58-64006a7986d3")]
    [InlineData(Vsock.Port, "00001e16-facb-11e6-bd58-64006a7986d3")]
    public void VsockPort_IsTheFirstPartOfItsServiceId(uint port, string service) =>
        Assert.Equal(Guid.Parse(service), HyperVEndPoint.ServiceOfPort(port));

    [Fact]
    public void SocketAddress_HasItsGuidsInWindowsOrder_AndReadsBack()
    {
        var address = new HyperVEndPoint(HyperVEndPoint.Parent, HyperVEndPoint.AgentService);

        var bytes = address.Serialize();

        Assert.Equal(
            "22000000" + "DA7C2EA43FD00C489CC2A4DE20ABB878" + "161E0000CBFAE611BD5864006A7986D3",
            Convert.ToHexString(bytes.Buffer.Span));
        var read = (HyperVEndPoint)address.Create(bytes);
        Assert.Equal((address.Vm, address.Service, (AddressFamily)34), (read.Vm, read.Service, read.AddressFamily));
    }

    [Fact]
    public void EmbeddedInstance_IsCimXml()
    {
        var memory = new CimObject("Msvm_MemorySettingData", new Dictionary<string, object>
        {
            ["InstanceID"] = @"Microsoft:A\<b>&",
            ["VirtualQuantity"] = 2048UL,
            ["DynamicMemoryEnabled"] = false,
            ["HostResource"] = (string[])["x", "y"],
        });

        Assert.Equal(
            """
            <INSTANCE CLASSNAME="Msvm_MemorySettingData">
            <PROPERTY NAME="InstanceID" TYPE="string"><VALUE>Microsoft:A\&lt;b&gt;&amp;</VALUE></PROPERTY>
            <PROPERTY NAME="VirtualQuantity" TYPE="uint64"><VALUE>2048</VALUE></PROPERTY>
            <PROPERTY NAME="DynamicMemoryEnabled" TYPE="boolean"><VALUE>FALSE</VALUE></PROPERTY>
            <PROPERTY.ARRAY NAME="HostResource" TYPE="string">
            <VALUE.ARRAY><VALUE>x</VALUE><VALUE>y</VALUE></VALUE.ARRAY></PROPERTY.ARRAY></INSTANCE>
            """.ReplaceLineEndings(""),
            EmbeddedInstance.Of(memory));
    }

    [Fact]
    public void ServiceCommandLine_QuotesEachWord()
    {
        var steps = new ServiceDefinition("vmbal", "", []).InstallSteps(@"C:\A B\vmbal.exe", [@"D:\x\", "a\\\"b"]);

        Assert.Equal(""" "C:\A B\vmbal.exe" "service" "run" "--" "D:\x\\" "a\\\"b" """.Trim(), steps[0][3]);
    }

    [Fact]
    public void EventWriter_MakesAnEventOfEachLine_WithItsPriority()
    {
        List<(string, int)> events = [];
        using var writer = new EventWriter((text, priority) => events.Add((text, priority)));

        writer.Write("<4>short\r\nplain\nvmbal: failed\nunfinished");

        Assert.Equal([("short", 4), ("plain", 6), ("vmbal: failed", 3)], events);
    }
}
