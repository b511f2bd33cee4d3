namespace Balancer.Traces.Formats;

/// <summary>What the first lines of a text trace say about the rest.</summary>
internal sealed record TableLayout(byte Separator, int KeyIndex, int? HeaderWidth, int FirstRowFields)
{
    /// <summary>
    /// Whether a line that starts with # can only be a comment. In a table whose key comes later, it may be a row
    /// with a value such as #N/A.
    /// </summary>
    public bool CommentsAreDistinct(ReadOnlySpan<byte> line) =>
        KeyIndex == 0 || Separator == RowFields.Blanks || line.Count(Separator) < FirstRowFields - 1;
}
