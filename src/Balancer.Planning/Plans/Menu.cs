using Balancer.Core.Sizes;
using Balancer.Planning.Plans.Optimising;

namespace Balancer.Planning.Plans;

/// <summary>Lays out the sizes between which the optimiser chooses for one VM.</summary>
internal static class Menu
{
    /// <summary>Evenly spaced up to the knee, so that the steps suit a VM of any size.</summary>
    private const int Steps = 32;

    /// <summary>
    /// The cost of moving: memory that a VM holds counts this much more to it than to a rival. Paging one out and
    /// the other in takes time, and without the bias noise would swing memory between VMs that gain alike.
    /// </summary>
    private const double HolderBias = 1.25;

    /// <summary>
    /// A thrashing guest does not show how much work it is offered, so its curve promises a hundred times the speed
    /// where it would use three.
    /// </summary>
    private const double MostSpeedupBelieved = 10;

    /// <summary>
    /// The chance that the guest needs its whole margin. Without it, any trifling gain elsewhere would take a VM to
    /// the very edge of a cliff whose place is only estimated.
    /// </summary>
    private const double MarginRisk = 0.1;

    /// <param name="assured">What the VM gets in any case.</param>
    public static Option[] For(Claim claim, ByteSize assured)
    {
        var knee = claim.KneeWithMargin.RoundedUp().AtMost(claim.Most);
        if ((claim.TradedCurve ?? claim.Curve) is not { } measured || knee <= assured)
        {
            return [default];
        }

        var curve = measured.WithSpeedupOfAtMost(MostSpeedupBelieved);
        var withoutMargin = claim.Knee / claim.KneeWithMargin;
        double SpeedAt(ByteSize size) => double.Lerp(
            curve.SpeedAt(size.AtMost(claim.Knee)), curve.SpeedAt(size * withoutMargin), MarginRisk);

        var held = claim.Current.AtLeast(assured).AtMost(knee);
        Span<ByteSize> sizes = stackalloc ByteSize[Steps + 1];
        sizes[0] = held;
        for (var step = 1; step <= Steps; step++)
        {
            sizes[step] = assured + ((knee - assured) * ((double)step / Steps));
        }

        sizes.Sort();
        var (speedAssured, speedHeld) = (SpeedAt(assured), SpeedAt(held));
        Span<Option> options = stackalloc Option[sizes.Length + 1];
        var last = 0;
        options[last] = default;
        foreach (var size in sizes)
        {
            var speed = SpeedAt(size);
            var kept = Math.Log(Math.Min(speed, speedHeld) / speedAssured);
            var gained = Math.Log(Math.Max(speed, speedHeld) / speedHeld);
            var option = new Option(size - assured, claim.Weight * ((HolderBias * kept) + gained));
            if (option.Value > options[last].Value && option.Cost > options[last].Cost)
            {
                options[++last] = option;
            }
        }

        return options[..(last + 1)].ToArray();
    }
}
