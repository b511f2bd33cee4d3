using Balancer.Core.Sizes;
using Balancer.Planning.Figures;
using Balancer.Planning.Guard;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Planning.Reservations;

/// <summary>What keeps a VM from giving more.</summary>
internal enum Hindrance
{
    Minimum,
    Floor,
    BootHold,
    NoFigures,
    Stuck,
    Immovable,
    OptedOut,
    NotBalancing,
}

/// <summary>What one VM holds in a round, and how much of that a reservation could take.</summary>
/// <param name="Size">The most that it may hold, less what it has not touched.</param>
/// <param name="Keeps">The size below which no reservation takes it.</param>
/// <param name="Limits">Its own, not those of a pool in which all fit.</param>
internal sealed record Holding(string Name, ByteSize Size, ByteSize Keeps, Hindrance Hindrance, VmLimits Limits)
{
    public GuestFigures? Figures { get; private init; }

    /// <summary>When its size was last asked for and told.</summary>
    public TimeSpan ReadAt { get; private init; }

    public ByteSize CouldGive => Size - Keeps;

    public static Holding Of(VmStanding vm, bool onlyObserve)
    {
        var (size, figures) = (vm.Footprint.Counted + vm.Doubt, vm.Figures);
        var (keeps, hindrance) = vm switch
        {
            _ when onlyObserve => (size, Hindrance.NotBalancing),
            { IsOptedOut: true } => (size, Hindrance.OptedOut),
            { CanMove: false } => (size, Hindrance.Immovable),
            { IsStuck: true } => (size, Hindrance.Stuck),
            { IsInBootHold: true } => (size, Hindrance.BootHold),
            _ when figures is null => (size, Hindrance.NoFigures),
            _ when vm.StopsAt > figures.Floor.AtLeast(vm.Limits.Min) => (vm.StopsAt, Hindrance.Stuck),
            _ when figures.Floor > vm.Limits.Min => (figures.Floor, Hindrance.Floor),
            _ => (vm.Limits.Min, Hindrance.Minimum),
        };
        return new Holding(vm.Name, size, keeps.AtMost(size), hindrance, vm.Limits)
        {
            Figures = figures,
            ReadAt = vm.ReadAt,
        };
    }

    /// <summary>Such as "db holds 8 GiB and is in its boot hold".</summary>
    public string Explain() => $"{Name} holds {Size} and " + Hindrance switch
    {
        Hindrance.Minimum => $"has a minimum of {Limits.Min}",
        Hindrance.Floor => $"has a floor of {Figures?.Floor}",
        Hindrance.BootHold => "is in its boot hold",
        Hindrance.NoFigures => "has no usable figures",
        Hindrance.Stuck => "did not give up memory when told to",
        Hindrance.Immovable => "cannot be resized now",
        Hindrance.OptedOut => "has opted out",
        _ => "is not resized while the service is paused or only observes",
    };
}
