using System.Security.Cryptography;
using Balancer.Core.Sizes;
using Balancer.Host.Api.Replies;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Planning.Reservations;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Reservation = Balancer.V1.Reservation;

namespace Balancer.Host.Api.Calls;

/// <summary>The calls on reservations. Those that change one run in the state's turn.</summary>
internal sealed class ReservationCalls(ReservationStore store, ReservationKeeper keeper, TimeProvider time)
{
    public const int MaxActive = 256;

    private const int IdLength = 12;

    private static readonly TimeSpan DefaultTtl = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan ShortestTtl = TimeSpan.FromSeconds(1);

    public Reservation Create(CreateReservationRequest request)
    {
        var size = Fields.Size("size_bytes", request.SizeBytes);
        var hold = Fields.Time("hold", request.Hold, ShortestTtl, Quantities.LongestDuration);

        // A wait needs no short limit, since a reservation that stops advancing fails.
        var ttl = Fields.Time("ttl", request.Ttl, ShortestTtl, Quantities.LongestDuration)
            ?? (hold is null ? DefaultTtl : Quantities.LongestDuration);
        var key = request.IdempotencyKey.Length > 0 ? Fields.Name("idempotency_key", request.IdempotencyKey) : null;
        var vm = request.Vm.Length > 0 ? Fields.Name("vm", request.Vm) : null;
        if (key is not null && store.Current.FirstOrDefault(one => one.Key == key) is { } earlier)
        {
            return earlier.Size == size
                ? Get(earlier.Id)
                : throw Refusal.Of(StatusCode.AlreadyExists, "KEY_REUSED", $"That key was used for {earlier.Size}.");
        }

        if (store.Current.Count(one => one.Verdict.IsActive) >= MaxActive)
        {
            var message = $"There are {MaxActive} active reservations already.";
            throw Refusal.Of(StatusCode.ResourceExhausted, "TOO_MANY_RESERVATIONS", message);
        }

        var (id, now) = (RandomNumberGenerator.GetHexString(IdLength, lowercase: true), time.GetUtcNow());
        store.Save(new StoredReservation(id, size, now, now + ttl) { Key = key, Vm = vm, Hold = hold });
        return Get(id);
    }

    public Reservation Get(string id) => MessageOf(Find(id));

    public ListReservationsResponse List(ListReservationsRequest request)
    {
        var listed = store.Current.Select(keeper.WithProgress)
            .Where(one => request.IncludeEnded || one.Verdict.IsActive);
        return new ListReservationsResponse { Reservations = { listed.Select(MessageOf) } };
    }

    public Reservation HandOver(HandOverReservationRequest request)
    {
        var (vm, shown) = (Fields.Name("vm", request.Vm), Find(request.Id));
        if (shown.Verdict.IsActive)
        {
            store.Save(store.Find(shown.Id)! with { Vm = vm });
        }
        else if (shown.Vm != vm || shown.Verdict.Stage != ReservationStage.HandedOver)
        {
            throw Refusal.Of(
                StatusCode.FailedPrecondition, "RESERVATION_ENDED", $"It has ended. {shown.Verdict.Reason}");
        }

        return Get(shown.Id);
    }

    public Reservation Release(string id)
    {
        if (Find(id) is { Verdict.IsActive: true } active)
        {
            store.Save(active with { Verdict = new(ReservationStage.Released, ByteSize.Zero, "It was released.") });
        }

        return Get(id);
    }

    private static Reservation MessageOf(StoredReservation reservation) => new()
    {
        Id = reservation.Id,
        State = reservation.Verdict.Stage switch
        {
            ReservationStage.Pending => ReservationState.Pending,
            ReservationStage.Granted => ReservationState.Granted,
            ReservationStage.Failed => ReservationState.Failed,
            ReservationStage.Released => ReservationState.Released,
            ReservationStage.Expired => ReservationState.Expired,
            _ => ReservationState.HandedOver,
        },
        SizeBytes = (ulong)reservation.Size.Bytes,
        FreedBytes = reservation.Verdict.IsActive ? (ulong)reservation.Verdict.Freed.Bytes : 0,
        Reason = reservation.Verdict.Reason,
        Holders = { reservation.Verdict.Holders },
        Vm = reservation.Vm ?? "",
        IdempotencyKey = reservation.Key ?? "",
        CreateTime = reservation.CreatedAt.ToTimestamp(),
        ExpireTime = reservation.ExpiresAt.ToTimestamp(),
        Hold = reservation.Hold?.ToDuration(),
    };

    private StoredReservation Find(string id) => store.Find(id) is { } stored
        ? keeper.WithProgress(stored)
        : throw Refusal.Of(StatusCode.NotFound, "NO_SUCH_RESERVATION", $"There is no reservation {Refusal.Quote(id)}.");
}
