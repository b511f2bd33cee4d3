using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Api.Doctor;

/// <summary>Checks whether the host's transparent huge pages undo shrinks.</summary>
internal static class HugePageCheck
{
    private const string Name = "khugepaged";
    private const string Setting = "/sys/kernel/mm/transparent_hugepage/khugepaged/max_ptes_none";

    private const string Finding =
        "khugepaged refills the holes that balloons leave in huge pages, and so takes back what they freed.";

    private const string Fix =
        $"echo 0 > {Setting}; echo 'w {Setting} - - - - 0' > /etc/tmpfiles.d/vmbal-thp.conf";

    /// <summary>Nearly every stock host has the setting, so it is only advice until it has cost this much.</summary>
    private static readonly ByteSize NotableLoss = ByteSize.FromMiB(128);

    public static Check Of(PoolSnapshot pool)
    {
        var refilled = pool.Vms.Select(vm => vm.Process?.Refilled ?? ByteSize.Zero).ToList();
        return pool.Outlook.Host switch
        {
            null => Skipped(Name, "The host's kernel does not tell."),
            { RefillsHugePages: false } => Passed(Name),
            _ when refilled.Exists(size => size > NotableLoss) =>
                Failed(Name, $"{Finding} So far that is {refilled.Total(size => size)}.", Fix),
            _ => Advised(Name, Finding, Fix),
        };
    }
}
