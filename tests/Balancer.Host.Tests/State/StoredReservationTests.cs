using Balancer.Host.State;
using Balancer.Planning.Reservations;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.State;

/// <summary>A reservation that may wait for an hour, is granted after 20 minutes, and is held for 5.</summary>
public sealed class StoredReservationTests
{
    private static readonly StoredReservation Pending = new("r", FromGiB(1), At(0), At(60)) { Hold = Minutes(5) };

    [Fact]
    public void Pending_AsksForItsHold_WithinWhatIsLeftOfItsWait()
    {
        var request = Pending.RequestAt(At(10));

        Assert.Equal((Minutes(50), Minutes(5), false), (request.TimeLeft, request.Hold, request.WasGranted));
    }

    [Theory]
    [InlineData(22, 3)]
    [InlineData(30, -5)]
    [InlineData(-999, 5)]
    public void Granted_HasWhatIsLeftOfItsHold_AndNeverMore(int now, int left)
    {
        var granted = Pending.After(new(ReservationStage.Granted, FromGiB(1), ""), At(20));

        var request = granted.RequestAt(At(now));

        Assert.Equal((Minutes(left), null, true), (request.TimeLeft, request.Hold, request.WasGranted));
    }

    private static TimeSpan Minutes(int count) => TimeSpan.FromMinutes(count);

    private static DateTimeOffset At(int minute) => DateTimeOffset.UnixEpoch + Minutes(minute);
}
