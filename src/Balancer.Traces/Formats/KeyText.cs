using System.Buffers.Text;
using System.Text;

namespace Balancer.Traces.Formats;

/// <summary>The ways in which a 64-bit key may be written.</summary>
internal static class KeyText
{
    private const int LongestQuote = 40;

    /// <summary>Reads a decimal or 0x hexadecimal integer. A negative one is taken in two's complement.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, out ulong key)
    {
        if (Utf8Parser.TryParse(text, out key, out var length) && length == text.Length)
        {
            return true;
        }

        switch (text)
        {
            case [(byte)'0', (byte)'x' or (byte)'X', .. var digits]:
                return Utf8Parser.TryParse(digits, out key, out length, 'x') && length == digits.Length;
            case [(byte)'+', .. var digits]:
                return Utf8Parser.TryParse(digits, out key, out length) && IsZeroFraction(digits[length..]);
            case [(byte)'-', ..]:
                var isNumber = Utf8Parser.TryParse(text, out long signed, out length);
                key = (ulong)signed;
                return isNumber && IsZeroFraction(text[length..]);
            default:
                return length > 0 && IsZeroFraction(text[length..]);
        }
    }

    /// <summary>Tells a damaged number, which is an error, from the words of a header.</summary>
    public static bool StartsLikeNumber(ReadOnlySpan<byte> text) =>
        text.TrimStart("+-."u8) is [>= (byte)'0' and <= (byte)'9', ..];

    public static string Quote(ReadOnlySpan<byte> text) => text.Length > LongestQuote
        ? $"'{Encoding.UTF8.GetString(text[..LongestQuote])}...'"
        : $"'{Encoding.UTF8.GetString(text)}'";

    // Data frames and spreadsheets add these to whole numbers. Three zeros could be a group of thousands.
    private static bool IsZeroFraction(ReadOnlySpan<byte> text) =>
        text.IsEmpty || text.SequenceEqual(".0"u8) || text.SequenceEqual(".00"u8);
}
