using Balancer.Core.Sizes;
using Balancer.Host.Recording;

namespace Balancer.Host.Loop;

/// <summary>Finds where each VM's shortages start and end, and what caused them, even if nothing moves.</summary>
internal sealed class ShortageWatch
{
    /// <summary>The share of its time from which a VM's stall counts.</summary>
    public const double LeastStall = 0.05;

    /// <summary>One bad second is no event.</summary>
    private const double LeastSeconds = 3;

    private const int MostBorrowers = 3;

    /// <summary>The default pool wavers by less than this with the host's own use.</summary>
    private const double NotableCut = 0.02;

    /// <summary>Stalls with a shorter calm between them are one shortage.</summary>
    private static readonly TimeSpan Calm = TimeSpan.FromSeconds(10);

    private Dictionary<string, Episode> _episodes = [];
    private TimeSpan? _lastRound;

    /// <returns>The same round, with the shortages that last.</returns>
    public PoolSnapshot Step(DateTimeOffset now, PoolSnapshot pool)
    {
        var round = pool.Vms is [var any, ..] ? any.Now : default(TimeSpan?);
        var elapsed = round - _lastRound is { } gap && gap <= Snapshots.StallLimit ? gap : TimeSpan.Zero;
        var borrowers = new Lazy<string[]>(() => BorrowersIn(pool));
        var earlier = _episodes;
        (_episodes, _lastRound) = ([], round);

        return pool with { Vms = [.. pool.Vms.Select(Follow)] };

        VmSnapshot Follow(VmSnapshot vm)
        {
            var episode = earlier.GetValueOrDefault(vm.Name);
            if (vm is { Stall: >= LeastStall, Actual: not null } && (episode is not null || !HasRoom(vm)))
            {
                episode ??= new Episode(now);
                var moment = MomentOf(now, vm, CauseOf(vm, pool), borrowers);
                episode.Add(moment, elapsed, vm.Now);
            }

            if (episode is null || vm.Now - episode.LastStall > Calm)
            {
                return vm;
            }

            _episodes[vm.Name] = episode;
            return episode.Seconds >= LeastSeconds ? vm with { Shortage = episode.Summary } : vm;
        }
    }

    /// <summary>A guest with its share and memory to spare only reads back what it lost long ago.</summary>
    private static bool HasRoom(VmSnapshot vm) =>
        vm is { Figures.IsFull: false, IsBelowFairShare: false } && !(vm.Need > vm.Actual);

    private static string[] BorrowersIn(PoolSnapshot pool) =>
    [
        .. pool.Vms.Where(vm => vm.IsAboveFairShare)
            .OrderByDescending(vm => vm.Facts.Size - vm.Decision.FairShare)
            .Take(MostBorrowers)
            .Select(vm => vm.Name),
    ];

    private static ShortageCause CauseOf(VmSnapshot vm, PoolSnapshot pool)
    {
        var left = pool.Settings.Size.Beyond(pool.Round.Reserved);
        return vm switch
        {
            { IsAtMaximum: true } => ShortageCause.Maximum,
            { IsBelowFairShare: true } => ShortageCause.Loan,
            _ when left < pool.Outlook.Nominal * (1 - NotableCut) => ShortageCause.Host,
            _ => ShortageCause.FairShare,
        };
    }

    private static Shortage MomentOf(
        DateTimeOffset now, VmSnapshot vm, ShortageCause cause, Lazy<string[]> borrowers) =>
        new(now, now)
        {
            Cause = cause,
            WorstStall = vm.Stall ?? 0,
            IsMeasured = vm.CurrentReport is not null,
            Size = vm.Actual ?? ByteSize.Zero,
            FairShare = vm.Decision.FairShare ?? ByteSize.Zero,
            Need = vm.Need,
            Borrowers = cause == ShortageCause.Loan ? borrowers.Value : [],
        };

    /// <summary>A shortage may have several causes in turn. It goes by the one that cost most.</summary>
    private sealed class Episode(DateTimeOffset start)
    {
        private readonly Dictionary<ShortageCause, Shortage> _byCause = [];
        private ShortageCause? _lastCause;
        private DateTimeOffset _end;

        public double Seconds { get; private set; }

        public TimeSpan LastStall { get; private set; }

        public Shortage Summary => _byCause.Values.MaxBy(part => part.StalledSeconds)! with
        {
            Start = start,
            End = _end,
            WorstStall = _byCause.Values.Max(part => part.WorstStall),
            StalledSeconds = _byCause.Values.Sum(part => part.StalledSeconds),
        };

        public void Add(Shortage moment, TimeSpan elapsed, TimeSpan round)
        {
            // A guest that has been given enough still reads back what it lost, for which the old cause is to blame.
            var isRefill = _lastCause is { } last
                && (moment.Need <= moment.Size || (moment.Need is null && moment.Size > _byCause[last].Size));
            var cause = isRefill ? _lastCause!.Value : moment.Cause;
            var worst = _byCause.GetValueOrDefault(cause, moment);
            var shown = moment.WorstStall > worst.WorstStall && !isRefill ? moment : worst;

            _byCause[cause] = shown with
            {
                WorstStall = Math.Max(worst.WorstStall, moment.WorstStall),
                StalledSeconds = worst.StalledSeconds + (moment.WorstStall * elapsed.TotalSeconds),

                // A curve takes some seconds to show all that is missing.
                Need = worst.Need > moment.Need ? worst.Need : moment.Need ?? worst.Need,
                Borrowers = shown.Borrowers.Count > 0 ? shown.Borrowers : worst.Borrowers,
            };
            (_lastCause, _end, LastStall, Seconds) = (cause, moment.End, round, Seconds + elapsed.TotalSeconds);
        }
    }
}
