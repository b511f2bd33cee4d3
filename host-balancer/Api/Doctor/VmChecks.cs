using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.Planning.Guard;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Checks one VM. What an earlier finding hides is skipped, never passed.</summary>
/// <param name="observe">Whether the service sends no targets.</param>
internal sealed class VmChecks(VmSnapshot vm, bool observe)
{
    /// <summary>The driver is asked each second.</summary>
    private static readonly TimeSpan StatisticsLifetime = TimeSpan.FromSeconds(5);

    private readonly Fixes _fixes = Fixes.For(vm.Facts.Platform, vm.Name);

    public IEnumerable<Check> Run()
    {
        var hypervisor = Hypervisor();
        if (hypervisor.Outcome != CheckOutcome.Passed || vm.Facts.Polled.Reading is not { } reading)
        {
            return [hypervisor];
        }

        return
        [
            hypervisor, Settings(), Device(reading), Driver(reading), Statistics(reading), Channel(), Agent(),
            Passthrough(reading), Backing(reading), Controller(reading), GuestChecks.Size(vm),
            FullSizeCheck.Of(vm, reading), GuestChecks.SafetyNet(vm), PsiChecks.Of(vm), .. AgentChecks.QemuAgent(vm),
        ];
    }

    private Check Driver(VmReading reading) => (reading.Obstacle, vm.Decision.State) switch
    {
        (ResizeObstacle.NoBalloonDriver, _) =>
            Failed("driver", "The guest has no balloon driver, or is still booting.", _fixes.Driver),
        (ResizeObstacle.NoVirtioMemDriver, _) => Failed(
            "driver",
            "The guest has plugged none of its virtio-mem, or is still booting.",
            "In Linux, run modprobe virtio_mem. In Windows, install the virtio-win viomem driver."),
        (not null, _) => Skipped("driver", "It cannot be resized now."),
        (_, VmState.Stuck or VmState.GrowthFailed) when reading.VirtioMemFloor is not null => Failed(
            "driver",
            "Its virtio-mem did not follow its target.",
            "In Linux, boot with memhp_default_state=online_movable, so that plugged memory can be emptied again."),
        (_, VmState.Stuck or VmState.GrowthFailed) =>
            Failed("driver", "Its balloon did not follow its target.", _fixes.Stuck),
        _ => Passed("driver"),
    };

    private Check Hypervisor()
    {
        if (vm.Actual is not null && vm.Facts.Polled.Reading?.Obstacle != ResizeObstacle.Silent)
        {
            return Passed("hypervisor");
        }

        return Failed("hypervisor", vm.BalloonProblem ?? "Its hypervisor is slow to answer.", _fixes.Hypervisor);
    }

    private Check Settings()
    {
        if (vm.Facts.MetadataProblem is { } problem)
        {
            return Failed("settings", problem, _fixes.Metadata);
        }

        return vm.LimitProblem is { } limit
            ? Failed("settings", limit, "Correct that limit, or give the VM more memory and start it again.")
            : Passed("settings");
    }

    private Check Device(VmReading reading)
    {
        if (reading.Has(ResizeObstacle.NoBalloonDevice))
        {
            return Failed("device", "It has no balloon device.", _fixes.Balloon);
        }

        if (reading.Has(ResizeObstacle.Nested))
        {
            return Failed(
                "device",
                "It has nested virtualization, so it is left alone.",
                "If it runs no hypervisor, stop it and use Set-VMProcessor -ExposeVirtualizationExtensions $false.");
        }

        return reading.Has(ResizeObstacle.MemoryDevice)
            ? Failed("device", "It has a memory device that vmbal cannot count.", "To have it balanced, remove that.")
            : Passed("device");
    }

    private Check Statistics(VmReading reading)
    {
        if (reading.Obstacle is not null)
        {
            return Skipped("statistics", "It cannot be resized now.");
        }

        if (reading is { Steering: Steering.StaticMemory, Statistics: null })
        {
            return Skipped("statistics", "Hyper-V gives no demand for it, so it needs the agent.");
        }

        if (vm.Facts.Statistics is null && reading.VirtioMemFloor is null)
        {
            return Advised(
                "statistics",
                "Its balloon driver has sent no figures, so without the agent it may grow but is never shrunk.",
                "In Windows, start the balloon service (blnsvr -i). FreeBSD's driver sends none.");
        }

        return vm.Facts.Statistics is { } sample
            && vm.Now - sample.At <= StatisticsLifetime
            && (sample.Value.Available ?? sample.Value.Free) is not null
                ? Passed("statistics")
                : Failed(
                    "statistics",
                    "Its balloon driver sends no new figures of free memory.",
                    reading.VirtioMemFloor is null
                        ? "In Windows, start the balloon service (blnsvr -i). In Linux, see whether the guest has hung."
                        : "Give it a balloon device beside its virtio-mem, and load virtio_balloon.");
    }

    private Check Channel()
    {
        if (vm.Facts.Agent == AgentState.None)
        {
            return Advised(
                "channel", "It has no channel for the agent, so it is balanced without a curve.", _fixes.Channel);
        }

        return vm.Facts.Agent.IsCutOff
            ? Failed("channel", vm.AgentProblem!, _fixes.CutOff)
            : Passed("channel");
    }

    private Check Agent()
    {
        if (vm.Facts.Agent == AgentState.None || vm.Facts.Agent.IsCutOff)
        {
            return Skipped("agent", "It has no working channel.");
        }

        var step = $"In the guest, run vmbal-agent {Release.Version} as root or as a service.";
        if (vm.Facts.Agent.IsAbsent)
        {
            return Advised("agent", "No agent answers, so it is balanced without a curve.", step);
        }

        return vm.AgentProblem is { } problem ? Failed("agent", problem, step) : Passed("agent");
    }

    private static Check Passthrough(VmReading reading) => reading.Has(ResizeObstacle.HostDevice)
        ? Failed(
            "passthrough",
            "It has a passed-through host device, so it is left alone.",
            "To have it balanced, detach the device or use a virtio one.")
        : Passed("passthrough");

    private Check Backing(VmReading reading)
    {
        if (reading.Has(ResizeObstacle.HugePages) || reading.Has(ResizeObstacle.LockedMemory))
        {
            return Failed("huge-pages", "Its memory is in huge pages or locked, so it is left alone.", _fixes.Backing);
        }

        if (vm.ProcessProblem is { } problem)
        {
            return Failed("huge-pages", problem, _fixes.Backing);
        }

        return vm.Facts.Platform == Platform.PlainQemu && reading.ProcessId is null
            ? Skipped("huge-pages", "Its QEMU's process cannot be seen.")
            : Passed("huge-pages");
    }

    private Check Controller(VmReading reading)
    {
        const string Name = "sole-controller";
        if (reading.Has(ResizeObstacle.AutoBallooned))
        {
            return Failed(Name, "Proxmox's own ballooning moves it, so it is left alone.", _fixes.AutoBallooning);
        }

        if (reading.Steering == Steering.DynamicMemory)
        {
            return Skipped(Name, "Dynamic Memory moves it too, so its targets are only advice.");
        }

        if (observe || reading.Obstacle is not null)
        {
            return Skipped(Name, observe ? "The service only observes." : "It cannot be resized now.");
        }

        return vm.Decision.State == VmState.Contested
            ? Failed(Name, "Something else moves its balloon, so it is left alone.", _fixes.Rival)
            : Passed(Name);
    }
}
