using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>Serves reservations in the order of their requests.</summary>
internal sealed class ReservationBook
{
    private Dictionary<string, Reservation> _reservations = [];

    /// <summary>What the VMs must leave free, for granted reservations and for those that are being met.</summary>
    public ByteSize Reserved => _reservations.Values.Where(one => one.ComesOffThePool).Total(one => one.Size);

    public ByteSize Granted =>
        _reservations.Values.Where(one => one.Verdict.Stage == ReservationStage.Granted).Total(one => one.Size);

    /// <param name="absence">For how long the service was held up before this round.</param>
    /// <returns>The verdicts by id.</returns>
    public Dictionary<string, ReservationVerdict> Step(
        TimeSpan now, IReadOnlyList<ReservationRequest> requests, Stock stock, TimeSpan absence)
    {
        foreach (var reservation in absence > TimeSpan.Zero ? _reservations.Values.ToList() : [])
        {
            reservation.Excuse(absence);
        }

        _reservations = requests.ToDictionary(
            request => request.Id,
            request => _reservations.GetValueOrDefault(request.Id) ?? new Reservation(now, request));
        var ordered = requests.Select(request => _reservations[request.Id]).ToList();
        foreach (var (reservation, request) in ordered.Zip(requests))
        {
            reservation.EndIfDue(now, request.Vm, stock);
        }

        // A VM that has yet to start holds no more than what is reserved for it.
        var awaited = ordered.Where(one => one.Verdict.IsActive).Select(one => one.Vm).OfType<string>();
        var unknown = stock.Unseen.Except(awaited).ToList();
        var reserved = Granted;
        foreach (var pending in ordered.Where(one => one.Verdict.Stage == ReservationStage.Pending))
        {
            pending.Pursue(now, stock, unknown, reserved);
            reserved += pending.Verdict.IsActive ? pending.Size : ByteSize.Zero;
        }

        return _reservations.ToDictionary(entry => entry.Key, entry => entry.Value.Verdict);
    }
}
