using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard.Balloons;
using Balancer.Planning.Guard.Nets;

namespace Balancer.Planning.Guard;

/// <summary>Chooses which figures of one boot of a guest to believe. Unknown is not zero: it may be none.</summary>
/// <param name="rebootedAt">Figures from before this are of an earlier boot.</param>
internal sealed class GuestView(TimeSpan? rebootedAt = null)
{
    /// <summary>A guest whose floor is this close to its size may be too short of memory to run its agent.</summary>
    private const double TightFloorShare = 0.9;

    /// <summary>Agents report each second, so this allows for a few that are late.</summary>
    private static readonly TimeSpan ReportFreshFor = TimeSpan.FromSeconds(5);

    /// <summary>Twice the longest polling period in common use.</summary>
    private static readonly TimeSpan StatisticsFreshFor = TimeSpan.FromSeconds(20);

    private readonly StatisticsReader _statistics = new();
    private readonly DiskReader _disk = new();
    private readonly OutsideFigures _outside = new();
    private readonly MissingMemory _missing = new();
    private GuestFigures? _reported;
    private TimeSpan? _lastReportAt;

    /// <summary>Null while they are missing, stale or absurd.</summary>
    public GuestFigures? Figures { get; private set; }

    public UnseenSwap Swap { get; } = new();

    /// <summary>Null while its hypervisor counts no reads.</summary>
    public DiskFigures? Disk { get; private set; }

    /// <summary>Whether its agent fell silent while it was short, so that statistics may not stand in.</summary>
    public bool FellSilentWhileShort { get; private set; }

    /// <summary>What the hypervisor counts and the guest does not have.</summary>
    public ByteSize Missing => _missing.Size;

    public void Observe(TimeSpan now, VmObservation vm, BalloonLedger balloon)
    {
        _missing.NoteSize(now, balloon.Actual, balloon.Waypoint);
        if (vm.Report is { } report && report.At != _lastReportAt && !IsFromEarlierBoot(report.At))
        {
            _lastReportAt = report.At;
            _reported = Read(report);
        }

        if (vm.Statistics is { } sample && !IsFromEarlierBoot(sample.At))
        {
            _statistics.Observe(sample, balloon.Actual);
        }

        ObserveOutside(now, vm);
        if (now - _reported?.At <= ReportFreshFor)
        {
            FellSilentWhileShort = false;
            Figures = _reported;
            return;
        }

        var statistics = now - _statistics.Figures?.At <= StatisticsFreshFor ? _statistics.Figures : null;
        if (Figures is { FromAgent: true } last)
        {
            FellSilentWhileShort = IsShort(last) || (statistics is not null && IsShort(statistics));
        }

        // A report that came with a reboot may be of either boot, and statistics must not undercut its floor.
        var isInDoubt = vm.Report is { At: var at } && IsFromEarlierBoot(at) && now - at <= ReportFreshFor;
        Figures = FellSilentWhileShort || isInDoubt || statistics is null
            ? null
            : _outside.Add(statistics, Disk, vm.ProcessorShare);
    }

    private void ObserveOutside(TimeSpan now, VmObservation vm)
    {
        if (vm.Disk is { } counters)
        {
            _disk.Observe(counters);
        }

        _outside.Observe(vm.Files is { } files && !IsFromEarlierBoot(files.At) ? files : null, vm.Disk?.Value);
        Disk = now - _disk.Figures?.At <= StatisticsFreshFor ? _disk.Figures : null;
    }

    private static bool IsShort(GuestFigures figures) =>
        figures.IsFull && (figures.IsStalling || figures.Floor > figures.Size * TightFloorShare);

    private GuestFigures? Read(Timed<GuestReport> report)
    {
        if (!ReportFigures.IsPlausible(report.Value))
        {
            return null;
        }

        _missing.NoteReport(report.At, report.Value.Size);
        var figures = ReportFigures.Read(report.Value, report.At, _missing.Size);
        return figures with { Floor = (figures.Floor + _missing.Doubt).RoundedUp() };
    }

    private bool IsFromEarlierBoot(TimeSpan at) => at <= rebootedAt;
}
