using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;
using Balancer.Traces.Input;

namespace Balancer.Traces.Formats;

/// <summary>Reads past the title and header of a text trace, and works out its separator and key column.</summary>
internal sealed partial class TableStart(LineReader lines, RowFields row, KeyColumn column, byte? separator)
{
    private const int MostHeadings = 5;

    private static readonly SearchValues<byte> EmptyRowBytes = SearchValues.Create(" \t,;|\""u8);

    private byte? _separator = separator;
    private int? _keyIndex = column.Name is null ? column.Index : null;
    private int? _namedHeaderWidth;
    private byte[] _lastHeading = [];

    // The width of the last heading if it read like column names. A line as wide that follows it is a row.
    private int? _namesWidth;

    /// <summary>A # line, unless it is one of the error values of a spreadsheet, which stand for lost data.</summary>
    public static bool IsComment(ReadOnlySpan<byte> line) =>
        line.TrimStart(" \t"u8) is [(byte)'#', ..] text
        && !SpreadsheetError().IsMatch(Encoding.UTF8.GetString(text));

    /// <summary>Stops on the first data row. Returns null if the text has nothing but blanks and comments.</summary>
    public TableLayout? Find()
    {
        InvalidDataException? firstProblem = null;
        var headings = 0;
        while (headings <= MostHeadings && lines.MoveNext())
        {
            if (lines.Line is [(byte)'s', (byte)'e', (byte)'p', (byte)'=', var declared])
            {
                _separator ??= declared;
            }
            else if (lines.Line.Contains((byte)0))
            {
                throw lines.Error("this is not text; a binary trace needs --format");
            }
            else if (_keyIndex is null && TryFindNamedColumn())
            {
                firstProblem = lines.Error("no rows follow the header");
            }
            else if (!IsComment(lines.Line) && lines.Line.ContainsAnyExcept(EmptyRowBytes))
            {
                if (_keyIndex is { } keyIndex && LayoutIfData(keyIndex) is { } layout)
                {
                    return layout;
                }

                firstProblem ??= lines.Error(_keyIndex is null
                    ? $"no column is called '{column.Name}' in {KeyText.Quote(lines.Line)}"
                    : $"{KeyText.Quote(lines.Line)} has no number in column {_keyIndex + 1}");
                _lastHeading = lines.Line.ToArray();
                _namesWidth = WidthIfNames();
                headings++;
            }
        }

        return firstProblem is null ? null : throw firstProblem;
    }

    [GeneratedRegex("^#(N/A|[A-Z/0]+[!?])")]
    private static partial Regex SpreadsheetError();

    private bool TryFindNamedColumn()
    {
        // A header may be written as a comment, but prose in a comment may hold the name as well.
        var isComment = IsComment(lines.Line);
        foreach (var candidate in Separators().Where(candidate => !isComment || candidate != RowFields.Blanks))
        {
            row.Split(candidate);
            for (var index = 0; index < row.Count; index++)
            {
                var name = Encoding.UTF8.GetString(row[index]).TrimStart('#', ' ');
                if (name.Equals(column.Name, StringComparison.OrdinalIgnoreCase))
                {
                    _keyIndex = _keyIndex is null ? index : throw lines.Error($"two columns are called '{name}'");
                }
            }

            if (_keyIndex is not null)
            {
                (_separator, _namedHeaderWidth) = (candidate, row.Width);
                return true;
            }
        }

        return false;
    }

    private TableLayout? LayoutIfData(int keyIndex)
    {
        var candidates = Separators();
        var inHeader = candidates.FindAll(_lastHeading.Contains);
        candidates = inHeader.Count > 0 ? inHeader : candidates;

        var readings = candidates.ConvertAll(candidate => Read(candidate, keyIndex));
        if (readings.Where(reading => reading.Key is not null).DistinctBy(reading => reading.Key).Count() > 1)
        {
            throw lines.Error($"{KeyText.Quote(lines.Line)} can be split in several ways; choose with --separator");
        }

        // A row with a bad key is still a row, which the caller will report, if it cannot be a heading.
        var best = readings.Find(reading => reading.Key is not null)
            ?? readings.Find(reading => reading.IsRow);
        return best is null
            ? null
            : new TableLayout(best.Separator, keyIndex, HeaderWidth(best.Separator), best.Fields);
    }

    private Reading Read(byte candidate, int keyIndex)
    {
        row.Split(candidate);
        var isNumeric = KeyText.StartsLikeNumber(row[keyIndex]) || HasNumberCell(candidate);
        var isRow = isNumeric || IsAsWideAsNames() || _namedHeaderWidth is not null;
        return new Reading(candidate, KeyText.TryParse(row[keyIndex], out var key) ? key : null, isRow, row.Count);
    }

    private bool IsAsWideAsNames() => column.IsAlone ? _namesWidth is not null : row.Width == _namesWidth;

    // A title has empty cells, or is words in a one-column trace.
    private int? WidthIfNames()
    {
        row.Split(Separators()[0]);
        return row.Count == row.Width && (row.Count == 1 || !column.IsAlone) ? row.Width : null;
    }

    // The words of a title are not cells, and a year among them does not make it a row.
    private bool HasNumberCell(byte candidate) => Enumerable.Range(0, candidate == RowFields.Blanks ? 1 : row.Count)
        .Any(index => KeyText.TryParse(row[index], out _));

    private int? HeaderWidth(byte chosen)
    {
        var separators = chosen == RowFields.Blanks ? 0 : _lastHeading.AsSpan().Count(chosen);
        return _namedHeaderWidth ?? (separators > 0 ? separators + 1 : null);
    }

    /// <summary>The separators that the current line may be using, the likeliest first.</summary>
    private List<byte> Separators()
    {
        if (_separator is { } known)
        {
            return [known];
        }

        var present = "\t;|,"u8.ToArray().Where(candidate => lines.Line.Contains(candidate)).ToList();
        return present.Count > 0 ? present : [RowFields.Blanks];
    }

    private sealed record Reading(byte Separator, ulong? Key, bool IsRow, int Fields);
}
