using Balancer.Core.Sizes;
using Balancer.Planning.Beliefs;
using Balancer.Planning.Plans.Optimising;

namespace Balancer.Planning.Plans;

/// <summary>Lays out the sizes between which the optimiser chooses for one VM.</summary>
internal static class Menu
{
    /// <summary>Evenly spaced up to the knee and its margin, so that the steps suit a VM of any size.</summary>
    private const int Steps = 32;

    /// <summary>The same over memory that rests, whose value has no cliffs.</summary>
    private const int RestingSteps = Steps / 4;

    /// <param name="assured">What the VM gets in any case.</param>
    public static Option[] For(Claim claim, ByteSize assured)
    {
        if (claim.Outlook is not { } outlook)
        {
            return [default];
        }

        var knee = (claim.Knee * (1 + outlook.Margin)).RoundedUp().AtMost(claim.Most).AtLeast(assured);
        var top = outlook.Refills.UpTo.AtMost(claim.Current).AtMost(claim.Most).AtLeast(knee);
        if (top == assured)
        {
            return [default];
        }

        var held = claim.Current.AtLeast(assured).AtMost(top);
        Span<ByteSize> sizes = stackalloc ByteSize[1 + Steps + RestingSteps];
        sizes[0] = held;
        Spread(sizes.Slice(1, Steps), assured, knee);
        Spread(sizes[(1 + Steps)..], knee, top);
        sizes.Sort();

        var (atAssured, atHeld) = (LogSpeedAt(outlook, assured), LogSpeedAt(outlook, held));
        Span<Option> options = stackalloc Option[sizes.Length + 1];
        var last = 0;
        options[last] = default;
        foreach (var size in sizes)
        {
            if (size - assured <= options[last].Cost)
            {
                continue;
            }

            // What it would lose is priced at its worst, so that noise cannot swing memory between VMs that gain alike.
            var speed = LogSpeedAt(outlook, size);
            var value = (outlook.Spread * (Math.Min(speed, atHeld) - atAssured)) + Math.Max(0, speed - atHeld);
            if (claim.Weight * value > options[last].Value)
            {
                options[++last] = new Option(size - assured, claim.Weight * value);
            }
        }

        return options[..(last + 1)].ToArray();
    }

    private static void Spread(Span<ByteSize> sizes, ByteSize from, ByteSize to)
    {
        for (var step = 0; step < sizes.Length; step++)
        {
            sizes[step] = from + ((to - from) * ((step + 1.0) / sizes.Length));
        }
    }

    /// <summary>What is to be expected, with the refills of memory that is wanted back.</summary>
    private static double LogSpeedAt(Outlook outlook, ByteSize size) =>
        Math.Log(outlook.ExpectedSpeedAt(size) / (1 + outlook.Refills.LossAt(size)));
}
