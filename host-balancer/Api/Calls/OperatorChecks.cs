using Balancer.Core.Sizes;
using Balancer.Host.Api.Access;
using Balancer.Host.Configuration;
using Balancer.Host.Loop;
using Balancer.Host.Recording;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Calls;

/// <summary>The checks of vmbal doctor that are about the service's own affairs, not a platform's.</summary>
internal static class OperatorChecks
{
    public static Check Record(Record record) => record.Problem is { } problem
        ? Failed("record", $"The record is not being saved. {problem}", "Free space on its disk, or move it away.")
        : Passed("record");

    public static Check Credentials(ApiCredentials credentials) => credentials.Warnings.ToList() is [_, ..] problems
        ? Failed(
            "credentials",
            string.Join(' ', problems),
            "Put right files in their place, or delete those that the service made. Then: systemctl reload vmbal")
        : Passed("credentials");

    public static Check Patterns(PoolSnapshot pool, HostConfig file) =>
        SettingWarnings.OfUnusedRules(file, [.. pool.Vms.Select(vm => vm.Facts)]).ToList() is [_, ..] unused
            ? Failed("patterns", string.Join(' ', unused), "Correct it. vmbal status --json has each VM's tags.")
            : Passed("patterns");

    public static Check Shortage(VmSnapshot vm)
    {
        const string Name = "shortage";
        if (vm.Shortage is not { } shortage)
        {
            return vm.CurrentReport is null ? Skipped(Name, "It takes the agent's report.") : Passed(Name);
        }

        var (word, length) = (Fixes.Word(vm.Name), Quantities.Roughly(shortage.End - shortage.Start));
        return Failed(
            Name,
            $"Still short after {length}, with a stall of up to {shortage.WorstStall:0%}. {shortage.Reason}",
            shortage.Cause switch
            {
                ShortageCause.Maximum => "Give the VM more memory, or raise its max.",
                ShortageCause.Loan => $"If it lasts, let it lend less: vmbal set {word} --min SIZE",
                ShortageCause.FairShare => $"Raise its part with vmbal set {word} --shares N, or move a VM away.",
                _ => "Free memory on the host, or release a reservation.",
            });
    }
}
