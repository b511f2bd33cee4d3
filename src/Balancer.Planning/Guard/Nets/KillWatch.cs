using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Nets;

/// <summary>Ends the lending of a guest that killed a process while it was below its fair share.</summary>
internal sealed class KillWatch
{
    /// <summary>Whatever brought the kill about is likely to come again with the next day's work.</summary>
    private static readonly TimeSpan Bar = TimeSpan.FromHours(25);

    private long? _kills;
    private (ByteSize Size, ByteSize FairShare)? _loan;
    private TimeSpan _barredUntil = TimeSpan.MinValue;

    public TimeSpan? BarredFor(TimeSpan now) => now < _barredUntil ? _barredUntil - now : null;

    public void BarUntil(TimeSpan? time) => _barredUntil = time > _barredUntil ? time.Value : _barredUntil;

    /// <summary>It is remembered until the next count, which may come only once the memory is back.</summary>
    public void NoteLoan(ByteSize size, ByteSize fairShare) => _loan ??= (size, fairShare);

    /// <param name="kills">From a new report.</param>
    /// <returns>What to tell the operator, if anything.</returns>
    public string? Count(TimeSpan now, long kills)
    {
        var (killed, loan) = (kills - _kills, _loan);
        (_kills, _loan) = (kills, null);
        if (killed is not > 0 || loan is not var (size, fairShare))
        {
            return null;
        }

        BarUntil(now + Bar);
        var processes = killed == 1 ? "a process" : $"{killed} processes";
        return $"It ran out of memory and killed {processes} while it had {size} of its fair share of {fairShare}. "
            + $"It lends nothing for the next {Bar.TotalHours} hours.";
    }
}
