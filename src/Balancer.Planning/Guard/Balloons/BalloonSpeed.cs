using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Balloons;

/// <summary>
/// Measures how fast a balloon inflates, and so how far ahead of it a waypoint may lie. That is how far a guest is
/// shrunk unwatched if the service dies.
/// </summary>
internal sealed class BalloonSpeed
{
    /// <summary>The hypervisor is told this far ahead, so that a shrink ends within 3 s of a crash.</summary>
    private const double LeastLeadSeconds = 1.5;
    private const double LeadSeconds = 2;
    private const double MostLeadSeconds = 2.5;

    /// <summary>A balloon slows tenfold when it gets from free memory to memory that must be written out.</summary>
    private const double RemembersSeconds = 0.5;

    /// <summary>A balloon that has not moved in less time than this is not slow, but about to start.</summary>
    private const double StartsWithinSeconds = 0.1;

    /// <summary>A first step must suit the slowest balloon.</summary>
    private static readonly ByteSize CautiousPerSecond = ByteSize.FromMiB(12);

    /// <summary>Forecasts go by this until there is a measurement.</summary>
    private static readonly ByteSize TypicalPerSecond = ByteSize.FromMiB(100);

    /// <summary>Enough for a balloon that has stopped to count as told to go on.</summary>
    private static readonly ByteSize ShortestLead = ByteSize.FromMiB(4);

    private ByteSize? _measured;
    private bool _isOnlyALowerBound;
    private (ByteSize Size, TimeSpan At, bool WasInflating)? _last;

    /// <summary>The smallest step that moves it at all.</summary>
    public ByteSize Block { get; set; }

    public bool IsMeasured => _measured is not null;

    public ByteSize PerSecond =>
        _measured is { } measured && !_isOnlyALowerBound ? measured : TypicalPerSecond.AtLeast(_measured ?? default);

    public ByteSize LeastLead => Travel(LeastLeadSeconds);

    public ByteSize Lead => Travel(LeadSeconds);

    public ByteSize MostLead => Travel(MostLeadSeconds) + SizeArithmetic.Grain;

    /// <param name="isInflating">Whether this reading shows it short of a waypoint that is in force.</param>
    public void Observe(ByteSize size, TimeSpan readAt, bool isInflating, ByteSize waypoint)
    {
        if (readAt <= _last?.At)
        {
            return;
        }

        // A size that fell past its waypoint was corrected or set by another, and says nothing of a speed.
        if (_last is { } last && size + Block.AtLeast(ShortestLead) >= waypoint)
        {
            var seconds = (readAt - last.At).TotalSeconds;
            var seen = last.Size.Beyond(size) / seconds;
            if (last.WasInflating && isInflating && (IsMeasured || seconds >= StartsWithinSeconds))
            {
                var before = _measured ?? seen;
                _measured = before + ((seen - before) * (1 - Math.Exp(-seconds / RemembersSeconds)));
                _isOnlyALowerBound = false;
            }
            else if (seen > (_measured ?? CautiousPerSecond))
            {
                // It rested for a part of that time.
                _isOnlyALowerBound |= _measured is null;
                _measured = seen;
            }
        }

        _last = (size, readAt, isInflating);
    }

    private ByteSize Travel(double seconds) =>
        ((_measured ?? CautiousPerSecond) * seconds).AtLeast(ShortestLead).AtLeast(Block);
}
