using Balancer.Core.Sizes;

namespace Balancer.Host.Recording;

/// <summary>The pool and its VMs over a stretch of time. Sizes are means.</summary>
internal sealed record Frame(DateTimeOffset Start, TimeSpan Length)
{
    /// <summary>For how much of it the service ran.</summary>
    public double Seconds { get; init; }

    /// <summary>For how much of that it only observed, or was paused.</summary>
    public double ObservingSeconds { get; init; }

    public ByteSize Pool { get; init; }

    /// <summary>For reservations that had been granted.</summary>
    public ByteSize Reserved { get; init; }

    /// <summary>By <see cref="RecordedVm.Key"/>.</summary>
    public IReadOnlyDictionary<int, VmSample> Vms { get; init; } = new Dictionary<int, VmSample>();

    public DateTimeOffset End => Start + Length;

    /// <param name="parts">Oldest first.</param>
    public static Frame Sum(DateTimeOffset start, TimeSpan length, IEnumerable<Frame> parts)
    {
        Dictionary<int, VmSample> vms = [];
        var sum = new Frame(start, length) { Vms = vms };
        foreach (var part in parts)
        {
            sum = sum with
            {
                Seconds = sum.Seconds + part.Seconds,
                ObservingSeconds = sum.ObservingSeconds + part.ObservingSeconds,
                Pool = VmSample.Mean(sum.Pool, sum.Seconds, part.Pool, part.Seconds),
                Reserved = VmSample.Mean(sum.Reserved, sum.Seconds, part.Reserved, part.Seconds),
            };
            foreach (var (key, sample) in part.Vms)
            {
                vms[key] = vms.TryGetValue(key, out var earlier) ? earlier.Plus(sample) : sample;
            }
        }

        return sum;
    }

    /// <summary>The mean of a sum over all VMs, to which each adds only while it ran.</summary>
    public ByteSize Total(Func<VmSample, ByteSize> size) => Vms.Values.Total(vm => size(vm) * PartOf(vm));

    /// <summary>The share of the frame in which the VM ran.</summary>
    public double PartOf(VmSample vm) => Seconds > 0 ? Math.Min(vm.Seconds / Seconds, 1) : 0;
}
