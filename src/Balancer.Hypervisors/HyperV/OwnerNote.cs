using System.Globalization;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>The owner's settings as a line of the VM's notes, which follow it to another host.</summary>
internal static partial class OwnerNote
{
    /// <summary>Null if the notes have no such line. The size that the VM came with counts as one of vmbal's.</summary>
    public static OwnerSettings? In(string notes, MemorySettings memory)
    {
        if (Line().Match(notes) is not { Success: true } line)
        {
            return null;
        }

        var (startup, highest) = (ByteSize.FromMiB(Figure("startup")), ByteSize.FromMiB(Figure("highest")));
        var (buffer, weight) = (Figure("buffer"), Figure("weight"));
        return startup <= highest && BufferSteering.IsValid(buffer, weight)
            ? new OwnerSettings(startup, memory.Quantity.AtMost(startup), highest, buffer, weight)
            : null;

        int Figure(string name) => int.Parse(line.Groups[name].ValueSpan, CultureInfo.InvariantCulture);
    }

    public static bool IsIn(string notes) => Line().IsMatch(notes);

    public static string Of(OwnerSettings owner) => string.Create(
        CultureInfo.InvariantCulture,
        $"Kept by vmbal: startup={owner.Startup.MiB}MB buffer={owner.Buffer} weight={owner.Weight} "
        + $"highest={owner.Highest.MiB}MB");

    /// <summary>The line comes last, since OpenStack keeps its own id in the first.</summary>
    /// <param name="owner">Null takes the line out.</param>
    public static string Put(string notes, OwnerSettings? owner)
    {
        var own = Line().Replace(notes, "");
        if (owner is null)
        {
            return own;
        }

        return own.Length > 0 ? $"{own}\n{Of(owner)}" : Of(owner);
    }

    [GeneratedRegex(@"(\r?\n)?Kept by vmbal: startup=(?<startup>[1-9][0-9]{0,7})MB buffer=(?<buffer>[0-9]{1,4}) "
        + "weight=(?<weight>[0-9]{1,5}) highest=(?<highest>[0-9]{1,8})MB")]
    private static partial Regex Line();
}
