using System.Globalization;

namespace Balancer.Traces.Formats;

/// <summary>Where in a row the key is: under a name in the header, or at an index from 0.</summary>
/// <param name="IsAlone">Whether rows must have no other field.</param>
internal sealed record KeyColumn(int Index, string? Name = null, bool IsAlone = false)
{
    public static KeyColumn Only { get; } = new(0, IsAlone: true);

    public static KeyColumn First { get; } = new(0);

    /// <summary>Reads a name, or a number from 1.</summary>
    public static KeyColumn Parse(string? text) => text switch
    {
        null => Only,
        _ when int.TryParse(text, CultureInfo.InvariantCulture, out var number) => new KeyColumn(number - 1),
        _ => new KeyColumn(0, text.Trim()),
    };
}
