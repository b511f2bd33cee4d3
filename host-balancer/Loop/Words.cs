using System.Collections.Concurrent;
using System.Text.Json;

namespace Balancer.Host.Loop;

internal static class Words
{
    private static readonly ConcurrentDictionary<Enum, string> Known = [];

    /// <summary>A value as the API spells it, such as "short-of-memory".</summary>
    public static string Of(Enum value) =>
        Known.GetOrAdd(value, named => JsonNamingPolicy.KebabCaseLower.ConvertName($"{named}"));
}
