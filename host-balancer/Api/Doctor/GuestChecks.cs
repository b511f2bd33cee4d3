using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Planning.Guard.Nets;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Checks what a guest has inside: all of its memory, and a net that lets it lend some.</summary>
internal static class GuestChecks
{
    public static Check Size(VmSnapshot vm)
    {
        const string Name = "guest-size";
        if (vm.SizeProblem is { } problem)
        {
            return Failed(
                Name,
                problem,
                "In the guest, look for offline blocks with lsmem, and for mem= or crashkernel= in /proc/cmdline. "
                + "If it is meant to have less, lower the VM's memory.");
        }

        return vm.CurrentReport is null ? Skipped(Name, "It takes the agent's report.") : Passed(Name);
    }

    /// <summary>A VM with no net is safe, and only less useful, so that is no failure.</summary>
    public static Check SafetyNet(VmSnapshot vm)
    {
        const string Name = "safety-net";
        if (vm.Decision.Lending is not { } lending)
        {
            return Skipped(Name, "It cannot lend now.");
        }

        var advice = new NetAdvice(vm, lending);
        if (lending.BarredFor is not null)
        {
            return Failed(
                Name,
                advice.Reason,
                "See what was killed: dmesg in the guest. Give it more swap or a higher min before it lends again.");
        }

        var isHeldBack = lending.Net == Net.None || lending.Withheld > ByteSize.Zero;
        return isHeldBack && advice.Unlock.Length > 0 ? Advised(Name, advice.Reason, advice.Unlock) : Passed(Name);
    }
}
