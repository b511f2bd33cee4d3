using Balancer.Core.Sizes;
using Balancer.Simulation.Guests;

namespace Balancer.Simulation.Running;

/// <summary>Times how long one guest waits for memory, whenever it starts to thrash beside idle memory.</summary>
internal sealed class ReliefWatch(SimulatedGuest guest, IReadOnlyList<SimulatedGuest> all, ByteSize pool)
{
    /// <summary>Thrashing has begun anew after this long without a loss of work.</summary>
    private static readonly TimeSpan Calm = TimeSpan.FromSeconds(3);

    /// <summary>Less than this beyond what a guest needs is its margin, and not idle.</summary>
    private static readonly ByteSize LeastIdle = MiB(64);

    private readonly List<Relief> _ended = [];
    private (TimeSpan At, ByteSize Size)? _start;
    private TimeSpan _thrashedAt;
    private TimeSpan _now;
    private double _dropped;

    public IEnumerable<Relief> Reliefs => _start is { } start ? [.. _ended, Until(start.At, grew: false)] : _ended;

    public void Observe(TimeSpan now)
    {
        var kernel = guest.Kernel;
        var thrashes = guest.Dropped > _dropped && kernel.Free < kernel.Scale.SizeOf(1);
        (_now, _dropped) = (now, guest.Dropped);
        if (_start is { } start && (kernel.Size > start.Size || now - _thrashedAt >= Calm))
        {
            _ended.Add(Until(start.At, grew: kernel.Size > start.Size));
            _start = null;
        }
        else if (thrashes && now - _thrashedAt >= Calm && kernel.Size < guest.Vm.Limits.Max && IsMemoryIdle())
        {
            _start = (now, kernel.Size);
        }

        _thrashedAt = thrashes ? now : _thrashedAt;
    }

    private static ByteSize SurplusOf(SimulatedGuest other) =>
        other.Kernel.Size - (other.Kernel.Overhead + other.Phase.Set).AtLeast(other.Vm.Limits.Min);

    private Relief Until(TimeSpan start, bool grew) =>
        new(guest.Vm.Name, start, (grew ? _now : _thrashedAt) - start, grew);

    private bool IsMemoryIdle() =>
        pool - all.Total(other => other.Kernel.Size) >= LeastIdle
        || all.Any(other => other != guest && SurplusOf(other) >= LeastIdle);
}
