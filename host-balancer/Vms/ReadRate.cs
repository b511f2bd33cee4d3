using Balancer.Core.Sizes;
using Balancer.Hypervisors;

namespace Balancer.Host.Vms;

/// <summary>How much a guest has lately read from its disks each second, for advice to the operator.</summary>
internal sealed class ReadRate(TimeProvider time)
{
    private static readonly TimeSpan HalfLife = TimeSpan.FromMinutes(10);

    private DiskSample? _last;
    private double _bytes;
    private double _seconds;

    /// <summary>Null until two samples have been seen.</summary>
    public ByteSize? PerSecond => _seconds > 0 ? new ByteSize((long)(_bytes / _seconds)) : null;

    public void Note(DiskSample? sample)
    {
        if (sample?.AskedAt > _last?.AskedAt && sample!.Counters.Read - _last!.Counters.Read is { Bytes: >= 0 } read)
        {
            var passed = time.GetElapsedTime(_last.AskedAt, sample.AskedAt);
            var kept = Math.Pow(0.5, passed / HalfLife);
            (_bytes, _seconds) = ((_bytes * kept) + read.Bytes, (_seconds * kept) + passed.TotalSeconds);
        }

        _last = sample ?? _last;
    }
}
