using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Recording;
using Balancer.UserText.Toml;
using Google.Protobuf;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

/// <summary>Checks the fields of requests, and refuses a bad one by name.</summary>
internal static class Fields
{
    /// <summary>Far off, and yet with room to add a step of the record to it.</summary>
    public static readonly DateTimeOffset EndOfTime = new(9000, 1, 1, 0, 0, 0, TimeSpan.Zero);

    public static ByteSize Size(string field, ulong bytes) =>
        bytes >= (ulong)Quantities.SmallestSize.Bytes && bytes <= (ulong)Quantities.LargestSize.Bytes
            ? new ByteSize((long)bytes)
            : throw Refusal.BadField(field, $"{field} must be from 1 MiB to 1024 TiB, in bytes.");

    public static double Share(string field, double share) =>
        share is >= 0 and <= 1 ? share : throw Refusal.BadField(field, $"{field} must be from 0 to 1.");

    public static double Ratio(string field, double ratio) =>
        ratio is > 0 and <= 1 ? ratio : throw Refusal.BadField(field, $"{field} must be above 0 and at most 1.");

    public static TimeSpan? Time(string field, Duration? duration, TimeSpan least, TimeSpan most)
    {
        // ToTimeSpan throws on a duration whose parts are out of range or differ in sign.
        var seconds = duration?.Seconds + (duration?.Nanos / 1e9);
        return seconds < least.TotalSeconds || seconds > most.TotalSeconds
            ? throw Refusal.BadField(field, $"{field} must be from {least.TotalSeconds} s to {most.TotalHours} h.")
            : seconds is { } known ? TimeSpan.FromSeconds(known) : null;
    }

    /// <param name="defaultEnd">For a request that states none.</param>
    /// <param name="defaultLength">For a request that states no start.</param>
    public static Period Period(Timestamp? since, Timestamp? until, DateTimeOffset defaultEnd, TimeSpan defaultLength)
    {
        var end = Moment("until", until) ?? defaultEnd;
        var start = Moment("since", since) ?? end - TimeSpan.FromTicks(Math.Min(defaultLength.Ticks, end.UtcTicks));
        return start < end
            ? new Period(start, end)
            : throw Refusal.BadField("since", $"since must lie before {(until is null ? "now" : "until")}.");
    }

    public static string Name(string field, string name) =>
        name.Length is > 0 and <= ConfigValues.MaxNameLength && name.Trim() == name && !name.Contains('\0')
            ? name
            : throw Refusal.BadField(
                field, $"{field} must have 1 to {ConfigValues.MaxNameLength} characters, and no space at either end.");

    public static string SocketPath(string field, string path)
    {
        try
        {
            return Path.IsPathFullyQualified(path)
                ? Addresses.SocketPath(path, baseDirectory: path)
                : throw new FormatException("It must be an absolute path.");
        }
        catch (FormatException exception)
        {
            throw Refusal.BadField(field, $"{field}: {exception.Message}");
        }
    }

    /// <summary>Copies the masked fields, clearing the absent ones. With no mask, copies the present ones.</summary>
    public static T Update<T>(T stored, T changes, FieldMask? mask)
        where T : IMessage<T>
    {
        var fields = stored.Descriptor.Fields.InFieldNumberOrder();
        var paths = mask?.Paths ?? [];
        if (paths.Except(["*", .. fields.Select(field => field.Name)]).FirstOrDefault() is { } unknown)
        {
            var known = string.Join(", ", fields.Select(field => field.Name));
            throw Refusal.BadField("update_mask", $"There is no field {Refusal.Quote(unknown)}. There are {known}.");
        }

        var updated = stored.Clone();
        foreach (var field in fields)
        {
            var (accessor, isNamed) = (field.Accessor, paths.Contains(field.Name) || paths.Contains("*"));
            if (accessor.HasValue(changes) && (isNamed || paths.Count == 0))
            {
                accessor.SetValue(updated, accessor.GetValue(changes));
            }
            else if (isNamed)
            {
                accessor.Clear(updated);
            }
        }

        return updated;
    }

    public static void IfKnown(ByteSize? size, Action<ulong> set) => IfKnown((ulong?)size?.Bytes, set);

    public static void IfKnown<T>(T? value, Action<T> set)
        where T : struct
    {
        if (value is { } known)
        {
            set(known);
        }
    }

    private static DateTimeOffset? Moment(string field, Timestamp? time) =>
        time is null || (time is { Seconds: >= 0, Nanos: >= 0 and < 1_000_000_000 } && time < EndOfTime.ToTimestamp())
            ? time?.ToDateTimeOffset()
            : throw Refusal.BadField(field, $"{field} must lie in the years 1970 to {EndOfTime.Year - 1}.");
}
