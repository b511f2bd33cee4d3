namespace Balancer.Traces.Formats;

/// <summary>
/// Reads the traces of the ARC paper. A row is a first block, a count of consecutive blocks, an unused number and
/// a request number.
/// </summary>
internal sealed class ArcReader(TextTable table) : ITraceReader
{
    private const int Fields = 4;
    private const ulong LongestRun = 1 << 24;

    private ulong _nextBlock;
    private ulong _blocksLeft;

    public int Read(Span<ulong> keys)
    {
        var count = 0;
        while (count < keys.Length && (_blocksLeft > 0 || NextRun()))
        {
            keys[count++] = _nextBlock++;
            _blocksLeft--;
        }

        return count;
    }

    private bool NextRun()
    {
        while (_blocksLeft == 0 && table.MoveNext())
        {
            if (table.FieldCount != Fields)
            {
                throw table.Error($"an ARC line has {Fields} numbers, not {table.FieldCount}");
            }

            (_nextBlock, _blocksLeft) = (table.Number(0), table.Number(1));

            // Parsed only so that a table of some other kind is refused.
            _ = (table.Number(2), table.Number(3));
            if (_blocksLeft > LongestRun)
            {
                throw table.Error($"the block count must be from 0 to {LongestRun}");
            }

            if (_blocksLeft > 0 && _blocksLeft - 1 > ulong.MaxValue - _nextBlock)
            {
                throw table.Error("the blocks run past the largest 64-bit number");
            }
        }

        return _blocksLeft > 0;
    }
}
