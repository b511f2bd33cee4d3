using Balancer.Core.Sizes;

namespace Balancer.Planning.Reservations;

/// <summary>One reservation, from its request to its end.</summary>
internal sealed class Reservation(TimeSpan openedAt, ReservationRequest request)
{
    /// <summary>Longer than a stuck balloon takes to be noticed, so that another donor can step in.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(12);

    private readonly TimeSpan? _hold = request.Hold;
    private readonly Dictionary<string, ByteSize> _smallest = [];
    private TimeSpan _endsAt = openedAt + request.TimeLeft;
    private TimeSpan _namedAt = openedAt;
    private TimeSpan _lastRoundAt = openedAt;
    private TimeSpan _progressedAt = openedAt;
    private TimeSpan? _withinReachAt;
    private ByteSize? _mostFree;

    public ByteSize Size { get; } = request.Size;

    public string? Vm { get; private set; } = request.Vm;

    public ReservationVerdict Verdict { get; private set; } = request.WasGranted
        ? Grant(request.Size)
        : new(ReservationStage.Pending, ByteSize.Zero, "Waiting for the VMs' sizes.");

    /// <summary>Whether it is granted, or VMs are being shrunk for it.</summary>
    public bool ComesOffThePool { get; private set; } = request.WasGranted;

    /// <summary>The service was held up, and no donor could be asked meanwhile.</summary>
    public void Excuse(TimeSpan absence) =>
        (_progressedAt, _withinReachAt) = (_progressedAt + absence, _withinReachAt + absence);

    public void EndIfDue(TimeSpan now, string? vm, Stock stock)
    {
        if (vm != Vm)
        {
            // It was named at some time since the last round, and may have been read since then too.
            (Vm, _namedAt) = (vm, _lastRoundAt);
        }

        _lastRoundAt = now;

        // An older reading may be that of an earlier VM of the same name.
        if (Vm is not null && stock.Holdings.Any(held => held.Name == Vm && held.ReadAt >= _namedAt))
        {
            End(new(ReservationStage.HandedOver, Verdict.Freed, $"{Vm} runs, and holds the memory now."));
        }
        else if (now >= _endsAt)
        {
            End(new(ReservationStage.Expired, ByteSize.Zero, "Its time limit has passed."));
        }
    }

    /// <param name="unknown">VMs that may hold anything.</param>
    /// <param name="reserved">What granted reservations and those ahead of it take.</param>
    public void Pursue(TimeSpan now, Stock stock, IReadOnlyList<string> unknown, ByteSize reserved)
    {
        var free = stock.Unheld - reserved;
        var isKnown = stock.IsListed && unknown.Count == 0;
        if (isKnown && HasAdvanced(stock, free))
        {
            _progressedAt = now;
        }

        var isOverdue = now - _progressedAt > Patience;
        var freed = free.AtLeast(ByteSize.Zero);
        if (!isKnown)
        {
            End(isOverdue ? Shortfall.OfUnknownSizes(unknown) : null);
        }
        else if (free >= Size)
        {
            (Verdict, ComesOffThePool) = (Grant(Size), true);
            _endsAt = now + _hold ?? _endsAt;
        }
        else if (stock.Attainable - reserved < Size)
        {
            // Once it is under way, a donor that drops out may be back in a moment.
            var isLost = ComesOffThePool ? now - _withinReachAt > Patience : !stock.AwaitsFigures;
            End(isOverdue || isLost ? Shortfall.OutOfReach(stock, Size, reserved) : null);
        }
        else
        {
            (ComesOffThePool, _withinReachAt) = (true, now);
            Verdict = new(ReservationStage.Pending, freed, $"{freed} of {Size} is free, and VMs are being shrunk.");
            End(isOverdue ? Shortfall.NoProgress(stock, Size, freed) : null);
        }
    }

    private static ReservationVerdict Grant(ByteSize size) =>
        new(ReservationStage.Granted, size, $"{size} is free and held.");

    /// <summary>Donors count too, since a falling pool or a VM that starts can hide what they give.</summary>
    private bool HasAdvanced(Stock stock, ByteSize free)
    {
        var hasAdvanced = !(free <= _mostFree);
        _mostFree = hasAdvanced ? free : _mostFree;
        foreach (var vm in stock.Holdings)
        {
            if (!_smallest.TryAdd(vm.Name, vm.Size) && vm.Size + SizeArithmetic.Grain <= _smallest[vm.Name])
            {
                (_smallest[vm.Name], hasAdvanced) = (vm.Size, true);
            }
        }

        return hasAdvanced;
    }

    private void End(ReservationVerdict? verdict)
    {
        if (verdict is not null && Verdict.IsActive)
        {
            (Verdict, ComesOffThePool) = (verdict, false);
        }
    }
}
