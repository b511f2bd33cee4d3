using Balancer.Traces.Input;

namespace Balancer.Traces.Formats;

/// <summary>The fields of a reader's current line, without their quotes and padding.</summary>
internal sealed class RowFields(LineReader lines)
{
    /// <summary>The separator that stands for any run of spaces and tabs.</summary>
    public const byte Blanks = (byte)' ';

    private const byte QuoteMark = (byte)'"';

    private readonly List<Range> _fields = [];

    /// <summary>The number of fields up to the last that is not empty.</summary>
    public int Count { get; private set; }

    /// <summary>The number of fields, with the empty ones at the end.</summary>
    public int Width => _fields.Count;

    private static ReadOnlySpan<byte> NoBreakSpace => "\u00A0"u8;

    public ReadOnlySpan<byte> this[int index] => index < _fields.Count ? Trim(lines.Line[_fields[index]]) : [];

    /// <summary>Splits the line, taking in further lines while a quoted field is open.</summary>
    public void Split(byte separator)
    {
        _fields.Clear();
        for (var position = 0; position <= lines.Line.Length; position++)
        {
            position = SkipPadding(position, separator);
            var start = position;
            if (lines.Line[position..] is [QuoteMark, ..])
            {
                position = SkipQuoted(position + 1);
            }

            var rest = lines.Line[position..];
            var length = separator == Blanks ? rest.IndexOfAny(Blanks, (byte)'\t') : rest.IndexOf(separator);
            position += length < 0 ? rest.Length : length;
            _fields.Add(start..position);
        }

        Count = _fields.Count;
        while (Count > 0 && this[Count - 1].IsEmpty)
        {
            Count--;
        }
    }

    private static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> field)
    {
        while (true)
        {
            var trimmed = field switch
            {
                [QuoteMark, .. var inner, QuoteMark] => inner,
                [Blanks or (byte)'\t', .. var rest] => rest,
                [.. var rest, Blanks or (byte)'\t'] => rest,
                _ when field.StartsWith(NoBreakSpace) => field[NoBreakSpace.Length..],
                _ when field.EndsWith(NoBreakSpace) => field[..^NoBreakSpace.Length],
                _ => field,
            };
            if (trimmed.Length == field.Length)
            {
                return field;
            }

            field = trimmed;
        }
    }

    private int SkipPadding(int position, byte separator)
    {
        var line = lines.Line;
        while (position < line.Length && (line[position] == Blanks || (line[position] == '\t' && separator != '\t')))
        {
            position++;
        }

        return position;
    }

    /// <summary>Returns the position after the closing quote. A doubled quote is part of the field.</summary>
    private int SkipQuoted(int position)
    {
        while (true)
        {
            var distance = lines.Line[position..].IndexOf(QuoteMark);
            if (distance < 0)
            {
                position = lines.Line.Length;
                if (!lines.JoinNext())
                {
                    throw lines.Error("a quote is never closed");
                }
            }
            else if (lines.Line[(position + distance)..] is [QuoteMark, QuoteMark, ..])
            {
                position += distance + 2;
            }
            else
            {
                return position + distance + 1;
            }
        }
    }
}
