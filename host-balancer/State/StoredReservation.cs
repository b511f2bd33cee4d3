using Balancer.Core.Sizes;
using Balancer.Planning.Reservations;

namespace Balancer.Host.State;

/// <param name="ExpiresAt">With a hold, the end of the wait until it is granted, and then that of the hold.</param>
internal sealed record StoredReservation(string Id, ByteSize Size, DateTimeOffset CreatedAt, DateTimeOffset ExpiresAt)
{
    public string? Key { get; init; }

    public string? Vm { get; init; }

    /// <summary>How long it lasts from its grant. Null if its time counts from the request.</summary>
    public TimeSpan? Hold { get; init; }

    public ReservationVerdict Verdict { get; init; } =
        new(ReservationStage.Pending, ByteSize.Zero, "Waiting for the next plan.");

    private bool IsGranted => Verdict.Stage == ReservationStage.Granted;

    /// <summary>A grant starts its hold.</summary>
    public StoredReservation After(ReservationVerdict verdict, DateTimeOffset now)
    {
        var isNewGrant = !IsGranted && verdict.Stage == ReservationStage.Granted;
        return this with { Verdict = verdict, ExpiresAt = isNewGrant && Hold is { } hold ? now + hold : ExpiresAt };
    }

    public ReservationRequest RequestAt(DateTimeOffset now)
    {
        // A clock that was set back while the service was down must not lengthen it past its whole time limit.
        var start = IsGranted && Hold is { } hold ? ExpiresAt - hold : CreatedAt;
        return new ReservationRequest(Id, Size, ExpiresAt - (now > start ? now : start))
        {
            Vm = Vm,
            Hold = IsGranted ? null : Hold,
            WasGranted = IsGranted,
        };
    }
}
