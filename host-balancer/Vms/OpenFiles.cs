using System.Runtime.InteropServices;

namespace Balancer.Host.Vms;

/// <summary>Shares out the limit on open files: the API and the state first, then VMs, then agents.</summary>
/// <param name="Spare">What is left for VMs and agents.</param>
/// <param name="PerVm">What a VM's connection to its hypervisor takes. An agent takes one.</param>
internal sealed partial record OpenFiles(int Limit, int Spare, int PerVm)
{
    public static readonly OpenFiles Unlimited = new(int.MaxValue, int.MaxValue, PerVm: 1);

    /// <summary>For the API's clients, the state, and reading /proc.</summary>
    private const int Headroom = 128;

    /// <summary>RLIMIT_NOFILE.</summary>
    private const int Resource = 7;

    public int MostVms => Math.Max(1, Spare / PerVm);

    /// <summary>Raises the soft limit to the hard one. The full runtime does that, but no native program.</summary>
    public static OpenFiles Claim(int perVm)
    {
        if (!OperatingSystem.IsLinux() || GetLimits(Resource, out var limits) != 0)
        {
            return Unlimited;
        }

        var isRaised = SetLimits(Resource, limits with { Soft = limits.Hard }) == 0;
        var limit = (int)Math.Min(isRaised ? limits.Hard : limits.Soft, int.MaxValue);
        var inUse = Directory.Exists("/proc/self/fd") ? Directory.GetFileSystemEntries("/proc/self/fd").Length : 0;
        return new OpenFiles(limit, limit - inUse - Math.Min(Headroom, limit / 2), perVm);
    }

    public int MostAgentsBeside(int vms) => Math.Max(0, Spare - (vms * PerVm));

    /// <summary>Null if all fit.</summary>
    public string? Shortage(int vms, int agents)
    {
        var (unread, unheard) = (Math.Max(0, vms - MostVms), Math.Max(0, agents - MostAgentsBeside(vms)));
        var needed = Limit - Spare + (vms * PerVm) + agents;
        return unread + unheard == 0
            ? null
            : $"The limit of {Limit} open files leaves {unread} VMs unread and {unheard} agents unheard. Raise it to "
                + $"{needed} or more (LimitNOFILE in the unit, or ulimit -n) and restart the service.";
    }

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimits(int resource, out Limits limits);

    [LibraryImport("libc", EntryPoint = "setrlimit")]
    private static partial int SetLimits(int resource, in Limits limits);

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Limits(nuint Soft, nuint Hard);
}
