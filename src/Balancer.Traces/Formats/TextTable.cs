using System.Text;
using Balancer.Traces.Input;

namespace Balancer.Traces.Formats;

/// <summary>The data rows of a text trace: what is left without headings, blank lines and # comments.</summary>
internal sealed class TextTable
{
    private readonly LineReader _lines;
    private readonly RowFields _row;
    private readonly KeyColumn _column;
    private readonly TableStart _start;
    private TableLayout? _layout;

    // Set while the latest row is labelled as a total. At the very end, that is a spreadsheet's sum of the keys.
    private InvalidDataException? _totalRow;

    public TextTable(Stream content, KeyColumn column, byte? separator)
    {
        _lines = new LineReader(content);
        _row = new RowFields(_lines);
        _column = column;
        _start = new TableStart(_lines, _row, column, separator);
    }

    public int KeyIndex => _layout!.KeyIndex;

    public int FieldCount => _row.Count;

    public bool MoveNext()
    {
        if (_layout is null)
        {
            _layout = _start.Find();
            return _layout is not null && (Accept(_layout) || MoveNext());
        }

        while (_lines.MoveNext())
        {
            if (Accept(_layout))
            {
                return true;
            }
        }

        return _totalRow is null ? false : throw _totalRow;
    }

    public ulong Number(int index)
    {
        var field = _row[index];
        if (KeyText.TryParse(field, out var number))
        {
            return number;
        }

        throw Error(field.IsEmpty
            ? $"column {index + 1} is empty or missing"
            : $"{KeyText.Quote(field)} is not a whole number of at most 64 bits");
    }

    public InvalidDataException Error(string problem) => _lines.Error(problem);

    /// <summary>Splits the current line, and tells whether it is a data row.</summary>
    private bool Accept(TableLayout layout)
    {
        if (TableStart.IsComment(_lines.Line) && layout.CommentsAreDistinct(_lines.Line))
        {
            return false;
        }

        _row.Split(layout.Separator);
        if (_column.IsAlone && _row.Count > 1)
        {
            throw Error($"{KeyText.Quote(_lines.Line)} is not one number; a table needs --column or --format arc");
        }

        // A separator in an unquoted value would shift the key to another column.
        if (_row.Count > layout.HeaderWidth)
        {
            throw Error($"{_row.Count} fields under a header of {layout.HeaderWidth}");
        }

        if (_lines.IsUnfinished && _row.Count > 0 && _row.Width < layout.FirstRowFields)
        {
            throw Error($"truncated: {_row.Width} of {layout.FirstRowFields} fields");
        }

        if (_row.Count > 1)
        {
            _totalRow = Ascii.EqualsIgnoreCase(_row[0], "total"u8) ? Error("a total is not a reference") : null;
        }

        return _row.Count > 0;
    }
}
