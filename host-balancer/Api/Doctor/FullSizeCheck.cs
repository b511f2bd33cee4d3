using Balancer.Host.Loop;
using Balancer.Hypervisors;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Points out where a VM's full size may not be what its owner meant.</summary>
internal static class FullSizeCheck
{
    private const string Name = "full-size";

    public static Check Of(VmSnapshot vm, VmReading reading)
    {
        var (name, full) = (Fixes.Word(vm.Name), vm.Facts.FullSize ?? reading.FullSize);
        if (reading.CopiedSize is { } copied)
        {
            return Advised(
                Name,
                $"Its definition was copied from it while it had {copied}. It grows back to its owner's {full} only "
                + "while vmbal runs, and a change of currentMemory goes unnoticed.",
                $"Correct its size with virsh edit {name}, and remove the element vmbal-size:owner there. "
                + "Under OpenStack there is no need.");
        }

        // TrueNAS, for one, writes a minimum as currentMemory.
        return reading is { Steering: Steering.Balloon, Obstacle: null }
            && full < reading.Ceiling
            && vm.Facts.Config.Settings.Max is null
                ? Advised(
                    Name,
                    $"It is defined to start with {full} of its {reading.Ceiling}, and never gets more.",
                    $"If that was meant as a minimum: vmbal set {name} --max {reading.Ceiling.MiB:0}MiB")
                : Passed(Name);
    }
}
