using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;
using Balancer.Lab.Product;
using Balancer.V1;

namespace Balancer.Guest.Tests;

/// <summary>Guests that have qemu-guest-agent, and no agent of vmbal's.</summary>
public sealed class PlatformTests : IDisposable
{
    private const string Port = "org.qemu.guest_agent.0";
    private const string Consent = "\n[agents]\nqemu_guest_agent = 'on'\n";

    /// <summary>It touches most of its memory first, so that the host has some to get back.</summary>
    private const string StartQemuAgent = $"""
        dd if=/dev/zero of=/touched bs=1M count=300 2>/dev/null; rm /touched
        until name=$(grep -lx {Port} /sys/class/virtio-ports/*/name 2>/dev/null); do sleep 0.1; done
        qemu-ga --daemonize --path "/dev/$(basename "$(dirname "$name")")" --statedir /run --pidfile /run/qga.pid
        """;

    private readonly ScratchDirectory _scratch = new();

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task PlainQemuGuest_PassesTheExercise_AndShowsItsDisksAndItsSwap()
    {
        var spec = new GuestSpec
        {
            Files = [QemuAgent()],
            ExtraArguments =
            [
                "-chardev", "socket,id=qga,path=qga.sock,server=on,wait=off",
                "-device", $"virtserialport,chardev=qga,name={Port}",
            ],
        };
        await using var guest = await LabGuest.BootAsync(spec, Cancellation);
        await guest.Shell.RunAsync(StartQemuAgent, Cancellation);
        var tables = HostService.TablesOf([(guest, "")]);

        await ExerciseAsync(spec.Name, tables);

        Assert.Equal(spec.Memory, await guest.Balloon.ReadSizeAsync(Cancellation));
        await using var service = new HostService(ByteSize.FromGiB(1), poolKeys: "", tables + Consent);
        await service.UntilAsync(spec.Name, "show three sources", vm => vm.Evidence is ["qemu-ga", "balloon", "disk"]);
    }

    [Fact]
    public async Task LibvirtGuest_PassesTheExercise_AndAfterSixMigrationsWhileShrunkRegainsItsFullSize()
    {
        const ulong Full = 512 << 20, Pool = 384 << 20;
        var agent = QemuAgent();
        File.WriteAllText(_scratch.PathOf("job"), $"{StartQemuAgent}\nwhile true; do sleep 60; done\n");
        var spec = new GuestSpec { Files = [agent, new(_scratch.PathOf("job"), "/job")] };
        await using LabLibvirtd here = new(), there = new();
        await Task.WhenAll(here.StartAsync(Cancellation), there.StartAsync(Cancellation));
        using var domain = new MovableDomain(spec, here);
        await domain.StartAsync($"<channel type='unix'><target type='virtio' name='{Port}'/></channel>", Cancellation);
        await Patience.UntilAsync(
            "qemu-guest-agent to start",
            async token => (await here.VirshAsync(["dumpxml", spec.Name], token)).Contains("state='connected'"),
            Cancellation);

        await ExerciseAsync(spec.Name, HostService.TableOf(here));

        await using HostService first = Serve(here), second = Serve(there);
        var (source, destination) = (first, second);
        var found = await UntilAsync(source, vms => vms is [{ ActualBytes: > 0 and <= Pool, State: "steady" } vm]
            && vm.Evidence.Contains("qemu-ga"));
        for (var trip = 0; trip < 6; trip++)
        {
            await domain.MigrateAsync(domain.Home == here ? there : here, Cancellation);
            await UntilAsync(source, vms => vms.Count == 0);
            var status = await UntilAsync(destination, vms => vms is [{ State: "steady" }]);
            var arrived = status.Vms[0];
            Assert.Equal((found.Vms[0].Id, Full, 0UL), (arrived.Id, arrived.FullBytes, status.OverdraftBytes));
            Assert.InRange(arrived.ActualBytes, 1UL, Pool);
            (source, destination) = (destination, source);
        }

        await source.RunClientAsync(["pool", "--size", "1GiB"], Cancellation);
        await UntilAsync(source, vms => vms is [{ ActualBytes: Full }]);

        static HostService Serve(LabLibvirtd daemon) => new(
            new ByteSize((long)Pool),
            poolKeys: "",
            $"{HostService.TableOf(daemon)}{Consent}[defaults]\nboot_hold = '0s'\n");
    }

    private static GuestFile QemuAgent()
    {
        RealGuests.Require();
        var missing = LabLibvirtd.Programs.Append("qemu-ga").FirstOrDefault(name => LabPaths.FindProgram(name) is null);
        var maySkip = Environment.GetEnvironmentVariable("CI") != "true";
        Assert.SkipWhen(maySkip && missing is not null, $"{missing} is not installed");
        return GuestFile.Program(LabPaths.RequireProgram("qemu-ga"));
    }

    private static async Task<GetStatusResponse> UntilAsync(HostService service, Func<IList<VmStatus>, bool> condition)
    {
        GetStatusResponse? last = null;
        try
        {
            await Patience.UntilAsync(
                "a status",
                async token => (last = await service.TryGetStatusAsync(token)) is not null && condition(last.Vms),
                Cancellation);
            return last!;
        }
        catch (LabException error)
        {
            throw new LabException($"{error.Message}\nLast status: {last}\n{service.Log}");
        }
    }

    /// <summary>A failed check is an exit status of 1, and so an exception with the report.</summary>
    private async Task ExerciseAsync(string vm, string tables)
    {
        var config = _scratch.PathOf("vmbal.toml");
        File.WriteAllText(config, $"state_dir = 'state'\napi.socket = 'api.sock'\n{tables}");

        var report = await ChildProcess.RunAsync(
            LabPaths.Host, ["doctor", "--exercise", vm, "--yes", "--config", config], "", Cancellation);

        TestContext.Current.TestOutputHelper?.WriteLine(report);
        Assert.DoesNotContain("Skipped", report);
    }
}
