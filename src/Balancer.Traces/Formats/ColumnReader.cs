namespace Balancer.Traces.Formats;

/// <summary>Reads a text trace in which each row is one reference.</summary>
internal sealed class ColumnReader(TextTable table) : ITraceReader
{
    public int Read(Span<ulong> keys)
    {
        var count = 0;
        while (count < keys.Length && table.MoveNext())
        {
            keys[count++] = table.Number(table.KeyIndex);
        }

        return count;
    }
}
