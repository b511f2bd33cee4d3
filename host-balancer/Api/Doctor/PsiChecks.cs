using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Checks for the kernel's pressure figures, which some distributions boot without.</summary>
internal static class PsiChecks
{
    private const string Name = "psi";

    /// <summary>Agents of every release have these words in the gap that they report.</summary>
    private const string AgentsWords = "no pressure figures";

    private const string Step =
        "add psi=1 to the kernel's command line and reboot. On RHEL: grubby --update-kernel=ALL --args=psi=1";

    public static Check Of(HostReading? host) => host switch
    {
        null => Skipped(Name, "The host's kernel does not tell."),
        { HasPsi: true } => Passed(Name),
        _ => Advised(
            Name, "The kernel gives no pressure figures, so stalls are only estimated.", $"On the host, {Step}"),
    };

    public static Check Of(VmSnapshot vm) => vm.CurrentReport switch
    {
        null => Skipped(Name, "It takes the agent's report."),
        { Gaps: var gaps } when gaps.Any(gap => gap.Contains(AgentsWords, StringComparison.Ordinal)) => Advised(
            Name, "Its kernel gives no pressure figures, so its stalls are only estimated.", $"In the guest, {Step}"),
        _ => Passed(Name),
    };
}
