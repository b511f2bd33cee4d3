using System.Globalization;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;

namespace Balancer.Simulation.Replays;

/// <summary>Reads the cells of a recording as spreadsheets write them. Bad text is a FormatException.</summary>
internal static partial class RecordedValues
{
    /// <summary>As seconds, this is in the year 5138. As milliseconds it is in 1973.</summary>
    private const double MostSeconds = 1e11;

    private const int MostQuoted = 40;

    public static DateTimeOffset Time(string text)
    {
        if (Number(text) is { } seconds)
        {
            return seconds < MostSeconds
                ? DateTimeOffset.UnixEpoch.AddSeconds(seconds)
                : throw new FormatException($"the time {Quoted(text)} is too large. Give seconds, not milliseconds.");
        }

        // Only the year first is allowed, since 01/02/2026 is another day in another country.
        return YearFirst().IsMatch(text)
            && DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time)
                ? time
                : throw new FormatException(
                    $"the time {Quoted(text)} is neither Unix seconds nor a date such as 2026-03-01T03:10:00Z.");
    }

    public static ByteSize Size(string text, string column) =>
        Number(text) is { } bytes && bytes <= Quantities.LargestSize.Bytes
            ? new ByteSize((long)bytes)
            : throw new FormatException($"{column} is {Quoted(text)}, which is no number of bytes up to 1 PiB.");

    /// <summary>Both bytes and seconds are whole and large, so three digits after a mark make a thousand.</summary>
    private static double? Number(string text)
    {
        var grouped = Grouped().Match(text);
        var plain = grouped.Success
            ? string.Concat(grouped.Groups["whole"].Value.Where(char.IsAsciiDigit))
            : text.Replace(',', '.');
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
            && number is >= 0 and < double.PositiveInfinity ? number : null;
    }

    private static string Quoted(string text) =>
        $"\"{(text.Length > MostQuoted ? $"{text[..MostQuoted]}…" : text)}\"";

    [GeneratedRegex(@"^(?<whole>[1-9][0-9]{0,2}(?<mark>[,.'’\s])[0-9]{3}(\k<mark>[0-9]{3})*)([.,][0-9]+)?$")]
    private static partial Regex Grouped();

    [GeneratedRegex("^[0-9]{4}[-/][0-9]")]
    private static partial Regex YearFirst();
}
