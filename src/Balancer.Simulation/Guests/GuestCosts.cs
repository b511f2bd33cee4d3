using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Guests;

/// <summary>
/// What work and paging cost a guest's processor, in seconds for each real page. The constants were measured on the
/// lab's emulated processor; docs/internals/simulator.md has the method.
/// </summary>
internal sealed class GuestCosts(ScenarioVm vm)
{
    private const double Microsecond = 1e-6;
    private const int SwapReadAheadPages = 8;
    private const int FileReadAheadPages = 32;

    private readonly Workload _load = vm.Load;

    public double CachedRead => Scaled(5);

    /// <summary>The work itself, on a page that is in memory.</summary>
    public double Hit => _load.OperationSeconds / _load.PagesPerOperation ?? Scaled(_load.Kind switch
    {
        LoadKind.Anon => 2,
        LoadKind.Sqlite => 40,
        LoadKind.Redis => 40,
        LoadKind.Sort => 60,
        _ => 5,
    });

    /// <summary>The part of <see cref="Hit"/> that is spent in the kernel.</summary>
    public double HitInKernel => _load.ReadsFiles ? Math.Min(CachedRead, Hit) : 0;

    /// <summary>Read-ahead helps only a load that goes through its pages in order.</summary>
    public double RequestsPerMiss => 1.0 / (_load.Pattern, _load.ReadsFiles) switch
    {
        (AccessPattern.Loop, true) => FileReadAheadPages,
        (AccessPattern.Loop, false) => SwapReadAheadPages,
        (_, true) => Math.Min(_load.PagesPerOperation, FileReadAheadPages),
        _ => 1,
    };

    /// <summary>Asking the disk for a page and taking it in.</summary>
    public double PageIn => Scaled((45 * RequestsPerMiss) + (_load.ReadsFiles ? 5 : 25));

    /// <summary>The same for a page that the agent's warm-up asks for.</summary>
    public double ReadBack => Scaled(_load.ReadsFiles ? 35 : 45);

    /// <summary>A file is read in whole pieces. Neighbouring pages lie together in swap only in short runs.</summary>
    public double RequestsPerReadBack => 1 / (_load.ReadsFiles ? 128 : 3.5);

    public double Reclaim => Scaled(_load.ReadsFiles ? 6 : 15);

    /// <summary>Writing a page to swap. The requests are so large that they hardly count against the disk.</summary>
    public double SwapOut => Scaled(45);

    /// <summary>The balloon takes free memory at 130 MiB a second.</summary>
    public double Inflate => Scaled(30);

    /// <summary>It gives memory back at 450 MiB a second.</summary>
    public double Deflate => Scaled(8.7);

    public bool Writes => _load.Kind == LoadKind.Sort;

    /// <summary>The most pages a second that the load can get through, once settled, if this share misses.</summary>
    public double PagesPerSecond(double missRatio)
    {
        var miss = PageIn + Reclaim + (Writes ? SwapOut : 0) + (RequestsPerMiss * vm.DiskSeconds);
        return 1 / Math.Max(Hit + (missRatio * miss), missRatio * RequestsPerMiss / vm.DiskIops);
    }

    private double Scaled(double microseconds) => microseconds * Microsecond / vm.CpuSpeed;
}
