using Fastenshtein;

namespace Balancer.UserText;

internal static class Suggestion
{
    private const int LongestWord = 128;

    /// <summary>A sentence that offers the nearest choice, with a space before it; empty if none is near.</summary>
    public static string For(string typed, IEnumerable<string> choices)
    {
        if (typed.Length is 0 or > LongestWord)
        {
            return "";
        }

        // Two edits are what it takes to undo two swapped letters.
        var allowedEdits = Math.Max(2, typed.Length / 3);
        var word = new Levenshtein(typed.ToLowerInvariant());
        var nearest = choices
            .Select(choice => (Choice: choice, Edits: word.DistanceFrom(choice.ToLowerInvariant())))
            .Where(match => match.Edits <= allowedEdits || typed.StartsWith(match.Choice, StringComparison.Ordinal))
            .OrderBy(match => match.Edits)
            .Select(match => match.Choice)
            .FirstOrDefault();
        return nearest is null ? "" : $" Did you mean \"{nearest}\"?";
    }
}
