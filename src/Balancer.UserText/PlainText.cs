using System.Globalization;
using System.Text;

namespace Balancer.UserText;

internal static class PlainText
{
    /// <summary>Spells out every character that could break a line, drive a terminal or reorder text.</summary>
    public static string Of(string text)
    {
        if (!text.Any(IsUnsafe))
        {
            return text;
        }

        var plain = new StringBuilder();
        foreach (var character in text)
        {
            if (IsUnsafe(character))
            {
                plain.Append(CultureInfo.InvariantCulture, $"\\u{(int)character:x4}");
            }
            else
            {
                plain.Append(character);
            }
        }

        return plain.ToString();
    }

    // The two joiners are part of ordinary spelling in Persian, Indic scripts and emoji.
    private static bool IsUnsafe(char character) =>
        character is not ('\u200c' or '\u200d')
        && char.GetUnicodeCategory(character)
            is UnicodeCategory.Control
            or UnicodeCategory.Format
            or UnicodeCategory.LineSeparator
            or UnicodeCategory.ParagraphSeparator;
}
