using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Tests.Support;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Qmp;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Host.Tests.Vms;

public sealed class ExtrasTests
{
    [Theory]
    [InlineData(null, "", true, false)]
    [InlineData(null, "agents.qemu_guest_agent = 'on'", true, true)]
    [InlineData(1, "agents.qemu_guest_agent = 'on'", false, false)]
    [InlineData(4, "", true, false)]
    public void Extras_AreWantedOnlyWithoutAReport_AndFilesOnlyByConsent(int? age, string file, bool disks, bool files)
    {
        var report = new GuestReport { Size = default, Overhead = default, Floor = default, Uptime = default };
        var vm = new VmFacts(new("db"), new(), AgentState.None) { Report = age is null ? null : new(report, default) };

        var extras = vm.ExtrasAt(TimeSpan.FromSeconds(age ?? 0), ConfigReader.Read(file, "/").Config!.Agents);

        Assert.Equal(new Extras(disks, files), extras);
    }

    [Fact]
    public async Task Read_WhereTheDisksReplyIsTooLong_GoesOnWithoutThem()
    {
        using var scratch = new Scratch();
        await using var qemu = new FakeQemu(scratch.PathOf("qmp"), ByteSize.FromGiB(1));
        qemu.Replies["query-blockstats"] = $"\"return\": [\"{new string('x', 2 * QmpConnection.MaxMessageBytes)}\"]";
        using var vm = new QmpVirtualMachine(qemu.Path, new FakeTimeProvider());
        vm.Want(new Extras(Disks: true, QemuAgent: false));

        await Assert.ThrowsAsync<HypervisorException>(() => vm.ReadAsync(Wait.Cancellation));
        var reading = await vm.ReadAsync(Wait.Cancellation);

        Assert.Equal((1, null), (reading.Size.GiB, reading.Disk));
    }
}
