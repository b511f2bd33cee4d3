using System.Globalization;
using System.Threading.Channels;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Load.Patterns;

namespace Balancer.Benchmarks.WhatIf;

/// <summary>A load's speed at one size, and the rates of the guest's paging counters in the same seconds.</summary>
internal sealed record Speed(long[] OperationsEachSecond, Dictionary<string, double> CountersPerSecond)
{
    private const double LevelWithin = 0.07;

    public double OperationsPerSecond => OperationsEachSecond.Average();

    /// <summary>Whether the two halves of the time agree.</summary>
    public bool Levelled
    {
        get
        {
            var half = OperationsEachSecond.Length / 2;
            var change = OperationsEachSecond[half..].Average() - OperationsEachSecond[..half].Average();
            return Math.Abs(change) < LevelWithin * OperationsPerSecond;
        }
    }

    /// <summary>Pages read from files and from swap, with read-ahead. The kernel counts them in KiB.</summary>
    public double ReadsPerOperation => CountersPerSecond["pgpgin"] * ByteSize.FromKiB(1).Pages / OperationsPerSecond;

    public double FaultsPerOperation => CountersPerSecond["pgmajfault"] / OperationsPerSecond;
}

/// <summary>Follows a flat-out load's figures, so that a measurement starts at the present second.</summary>
internal sealed class Speedometer
{
    private const int WindowSeconds = 6;

    private readonly LabGuest _guest;
    private readonly Channel<long> _seconds = Channel.CreateUnbounded<long>();

    /// <summary>It reads the guest's load port for as long as the guest runs.</summary>
    public Speedometer(LabGuest guest, CancellationToken cancellation)
    {
        _guest = guest;
        FollowAsync(cancellation).ContinueWith(_ => _seconds.Writer.Complete(), TaskScheduler.Default);
    }

    /// <summary>If the speed is still changing, or is noisy, it is measured again for twice as long.</summary>
    public async Task<Speed> MeasureAsync(CancellationToken cancellation)
    {
        // The second that is under way began at the last size.
        SkipPast();
        await ReadAsync(1, cancellation);
        var speed = await MeasureWindowAsync(WindowSeconds, cancellation);
        return speed.Levelled ? speed : await MeasureWindowAsync(2 * WindowSeconds, cancellation);
    }

    private async Task<Speed> MeasureWindowAsync(int length, CancellationToken cancellation)
    {
        var before = await ReadCountersAsync(cancellation);
        var operations = await ReadAsync(length, cancellation);
        var after = await ReadCountersAsync(cancellation);
        var seconds = after["uptime"] - before["uptime"];
        var rates = after.Keys.Except(["uptime"])
            .ToDictionary(name => name, name => (after[name] - before[name]) / seconds);
        return new Speed(operations, rates);
    }

    private async Task FollowAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var line = await Patience.ForAsync("the load's figures", _guest.LoadPort.ReadLineAsync, cancellation);
            if (WorkSample.Parse(line) is { } second)
            {
                _seconds.Writer.TryWrite(second.Done);
            }
        }
    }

    private void SkipPast()
    {
        while (_seconds.Reader.TryRead(out _))
        {
        }
    }

    private async Task<long[]> ReadAsync(int count, CancellationToken cancellation)
    {
        var seconds = await _seconds.Reader.ReadAllAsync(cancellation).Take(count).ToArrayAsync(cancellation);
        return seconds.Length == count ? seconds : throw new LabException("The load has ended early.");
    }

    private async Task<Dictionary<string, double>> ReadCountersAsync(CancellationToken cancellation)
    {
        const string Script = """
            read up _ </proc/uptime; echo uptime $up
            grep -E '^(pgpg|pswp|pgmajfault|swap_ra|workingset_refault)' /proc/vmstat
            """;
        var lines = (await _guest.Shell.RunAsync(Script, cancellation)).Split('\n').Select(line => line.Split(' '));
        return lines.ToDictionary(line => line[0], line => double.Parse(line[1], CultureInfo.InvariantCulture));
    }
}
