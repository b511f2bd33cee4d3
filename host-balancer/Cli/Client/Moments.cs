using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Client;

/// <summary>Reads and shows points in time. A time with no zone is a local one.</summary>
internal static partial class Moments
{
    private static readonly string[] Dates =
    [
        "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFK", "yyyy-MM-dd'T'HH:mmK", "yyyy-MM-dd HH:mm:ss.FFFFFFFK", "yyyy-MM-dd HH:mmK",
        "yyyy-MM-dd",
    ];

    public static Option<Timestamp?> Option(string name, string description) => Operands.Option(
        name,
        "TIME",
        $"{description} An age such as 2h or 7d, a time such as 03:10, or RFC 3339.",
        text => Parse(text, TimeProvider.System.GetLocalNow()).ToTimestamp());

    /// <exception cref="FormatException">It says what is allowed.</exception>
    public static DateTimeOffset Parse(string text, DateTimeOffset now)
    {
        var (word, culture) = (text.Trim().ToUpperInvariant(), CultureInfo.InvariantCulture);
        if (word == "NOW")
        {
            return now;
        }

        if (Age().Match(word) is { Success: true } age)
        {
            var parts = age.Groups["number"].Captures.Zip(age.Groups["unit"].Captures);
            var seconds = parts.Sum(part => double.Parse(part.First.Value, culture) * SecondsIn(part.Second.Value[0]));
            return now.AddSeconds(-Math.Min(seconds, now.ToUnixTimeSeconds()));
        }

        if (TimeOnly.TryParseExact(word, ["H:mm", "H:mm:ss"], culture, DateTimeStyles.None, out var clock))
        {
            // The last time that the clock showed it.
            var today = now.LocalDateTime.Date + clock.ToTimeSpan();
            return new DateTimeOffset(today > now.LocalDateTime ? today.AddDays(-1) : today);
        }

        return DateTimeOffset.TryParseExact(word, Dates, culture, DateTimeStyles.AssumeLocal, out var time)
            ? time
            : throw new FormatException(
                $"\"{text}\" is not a time, such as 2h, 7d, 03:10, 2026-03-01 or 2026-03-01T03:10:00Z.");
    }

    /// <summary>In a form that <see cref="Parse"/> reads back.</summary>
    public static string Show(Timestamp time) => $"{time.ToDateTime().ToLocalTime():yyyy-MM-dd HH:mm:ss}";

    public static string Length(double seconds) => Quantities.Roughly(TimeSpan.FromSeconds(seconds));

    private static double SecondsIn(char unit) => unit switch
    {
        'S' => 1,
        'M' => TimeSpan.SecondsPerMinute,
        'H' => TimeSpan.SecondsPerHour,
        'D' => TimeSpan.SecondsPerDay,
        _ => 7 * TimeSpan.SecondsPerDay,
    };

    [GeneratedRegex(
        @"^((?<number>[0-9]{1,9}(\.[0-9]+)?) ?(?<unit>S(EC(OND)?S?)?|M(IN(UTE)?S?)?|H(OURS?)?|D(AYS?)?|W(EEKS?)?) ?)+"
        + "(AGO)?$")]
    private static partial Regex Age();
}
