using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Loads;

namespace Balancer.Benchmarks.Tracking;

/// <summary>A load of three phases that differ in working set, some with a change of pace and some without.</summary>
internal abstract class PhasedLoad
{
    public const int Phases = 3;

    public static PhasedLoad Named(string name, int seconds) => name switch
    {
        "anon" => new Synthetic($"anon {seconds}:100:max {seconds}:250:max {seconds}:60:40000", []),
        "read" => new Synthetic(
            $"read --path /data/set {seconds}:160:25000 {seconds}:60:25000 {seconds}:200:max",
            [new DataSet("set", ByteSize.FromMiB(200))]),
        "programs" => new Programs(seconds),
        _ => throw new ArgumentOutOfRangeException(nameof(name)),
    };

    public abstract GuestSpec Spec { get; }

    public abstract Task PrepareAsync(LabGuest guest, CancellationToken cancellation);

    /// <summary>Runs all the phases, and fails if the load did.</summary>
    public abstract Task RunAsync(LabGuest guest, CancellationToken cancellation);

    private sealed class Synthetic(string arguments, DataSet[] data) : PhasedLoad
    {
        private RunningLoad? _load;

        public override GuestSpec Spec => new() { Data = data };

        public override async Task PrepareAsync(LabGuest guest, CancellationToken cancellation) =>
            _load = await RunningLoad.PrepareAsync(guest, arguments, cancellation);

        public override async Task RunAsync(LabGuest guest, CancellationToken cancellation)
        {
            await _load!.GoAsync(cancellation);
            while (await _load.NextAsync(cancellation) is not null)
            {
            }
        }
    }

    private sealed class Programs(int seconds) : PhasedLoad
    {
        /// <summary>The status of a program that ran until timeout ended it.</summary>
        private const int Terminated = 143;

        private static readonly ByteSize Database = ByteSize.FromMiB(160);

        public override GuestSpec Spec => new() { Programs = [SqliteLoad.Program, "xz"] };

        public override Task PrepareAsync(LabGuest guest, CancellationToken cancellation) =>
            guest.Shell.RunAsync(SqliteLoad.Create(Database), cancellation);

        public override async Task RunAsync(LabGuest guest, CancellationToken cancellation)
        {
            var limit = $"timeout {seconds}";
            string[] phases =
            [
                SqliteLoad.Query(ByteSize.FromMiB(40), limit),
                SqliteLoad.Query(Database, limit),
                $"{limit} /data/usr/local/bin/xz -6 </dev/urandom",
            ];
            foreach (var phase in phases)
            {
                await guest.Shell.RunAsync($"{phase} >/dev/null; [ $? = {Terminated} ]", cancellation);
            }
        }
    }
}
