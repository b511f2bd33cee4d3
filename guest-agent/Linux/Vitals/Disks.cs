using Balancer.Agent.Linux.Kernel;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>The reads of all disks, in totals that neither jump when one is plugged in nor fall when it goes.</summary>
internal sealed class Disks : IDisposable
{
    private readonly string _directory;
    private readonly List<Disk> _disks = [];
    private long _reads;
    private long _milliseconds;

    public Disks(string root)
    {
        _directory = $"{root}/sys/block";
        List();

        // Those that are there from the start count since the boot.
        (_reads, _milliseconds) = (_disks.Sum(disk => disk.Reads), _disks.Sum(disk => disk.Milliseconds));
    }

    /// <returns>The reads and their summed latency.</returns>
    public (long Reads, double Seconds) Read()
    {
        foreach (var disk in _disks)
        {
            var (reads, milliseconds) = disk.Advance();
            (_reads, _milliseconds) = (_reads + reads, _milliseconds + milliseconds);
        }

        return (_reads, _milliseconds / 1000.0);
    }

    /// <summary>Call it after a reading. All are opened anew, since another disk may have taken a name.</summary>
    public void List()
    {
        Dispose();
        _disks.Clear();

        // Only disks with a device behind them: stacked ones would count the same read again.
        foreach (var path in KernelFile.Directories(_directory).Where(path => Directory.Exists($"{path}/device")))
        {
            if (KernelFile.TryOpen($"{path}/stat") is { } file)
            {
                _disks.Add(new Disk(file));
                _disks[^1].Advance();
            }
        }
    }

    public void Dispose() => _disks.ForEach(disk => disk.File.Dispose());

    private sealed class Disk(KernelFile file)
    {
        public KernelFile File => file;

        public long Reads { get; private set; }

        public long Milliseconds { get; private set; }

        /// <returns>What was added since the last call. A disk that has gone reads as empty.</returns>
        public (long Reads, long Milliseconds) Advance()
        {
            var text = file.ReadAll();
            var before = (Reads, Milliseconds);
            (Reads, Milliseconds) = text.IsEmpty ? before : (text.Number(0), text.Number(3));
            return (Math.Max(Reads - before.Reads, 0), Math.Max(Milliseconds - before.Milliseconds, 0));
        }
    }
}
