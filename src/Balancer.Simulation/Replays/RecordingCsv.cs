using Balancer.Core.Sizes;
using nietras.SeparatedValues;

namespace Balancer.Simulation.Replays;

/// <summary>Reads one VM's table of <c>time,full_bytes,need_bytes</c>, with its columns in any order.</summary>
internal static class RecordingCsv
{
    private const int MostLinesAboveHeader = 20;
    private const string Separators = ",;\t|";

    private static readonly string[] Columns = ["time", "full_bytes", "need_bytes"];
    private static readonly ByteSize SmallestVm = ByteSize.FromMiB(64);

    /// <exception cref="FormatException">It names the line and the cause.</exception>
    public static RecordedNeeds Read(string name, TextReader text)
    {
        var (line, separator, places) = FindHeader(text);
        var full = ByteSize.Zero;
        SortedDictionary<DateTimeOffset, ByteSize> needs = [];
        foreach (var (number, cells) in Rows(text, separator, linesBefore: line))
        {
            try
            {
                var (time, size, need) = (Cell(cells, places, 0), Cell(cells, places, 1), Cell(cells, places, 2));

                // An empty need is a gap in the readings, and files that were joined repeat the header.
                if (need != "" && Plain(time) != Plain(Columns[0]))
                {
                    full = full.AtLeast(size == "" ? ByteSize.Zero : RecordedValues.Size(size, Columns[1]));
                    Add(needs, RecordedValues.Time(time), RecordedValues.Size(need, Columns[2]));
                }
            }
            catch (FormatException exception)
            {
                throw new FormatException($"line {number}: {exception.Message}");
            }
        }

        return needs.Count == 0 ? throw new FormatException("it has no readings.")
            : full < SmallestVm ? throw new FormatException($"its full size is only {full}. Give full_bytes in bytes.")
            : new RecordedNeeds(name, full, [.. needs.Select(need => new NeedReading(need.Key, need.Value))]);
    }

    private static (int Line, char Separator, int[] Places) FindHeader(TextReader text)
    {
        for (var line = 1; line <= MostLinesAboveHeader && text.ReadLine() is { } header; line++)
        {
            // A title may hold a lone quote, so the header is split plainly. No name in it has a separator.
            var separator = Separators.MaxBy(candidate => header.Count(candidate));
            var names = header.Split(separator);
            if (IsHeader(names))
            {
                var plain = Array.ConvertAll(names, Plain);
                var twice = Columns.FirstOrDefault(column => plain.Count(Plain(column)) > 1);
                return twice is null
                    ? (line, separator, Array.ConvertAll(Columns, column => plain.IndexOf(Plain(column))))
                    : throw new FormatException($"line {line}: two columns are called {twice}.");
            }
        }

        throw new FormatException($"no line at its top names the columns {string.Join(',', Columns)}.");
    }

    private static bool IsHeader(string[] cells) => !Columns.Select(Plain).Except(cells.Select(Plain)).Any();

    private static string Plain(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToUpperInvariant();

    private static IEnumerable<(int Line, string[] Cells)> Rows(TextReader text, char separator, int linesBefore)
    {
        var options = new SepReaderOptions(new Sep(separator))
        {
            HasHeader = false,
            DisableColCountCheck = true,
            Unescape = true,
            Trim = SepTrim.All,
        };
        using var reader = options.From(text);

        // The library's own count is one too high for the first row of a table with no header.
        for (var line = linesBefore + 1; reader.MoveNext(); line += 1 + reader.Current.Span.Count('\n'))
        {
            var cells = reader.Current[..].ToStringsArray();
            if (reader.Current.Span.Contains('\n') && reader.Current.Span.Count('"') % 2 == 1)
            {
                throw new FormatException($"line {line}: a quote is never closed.");
            }

            if (cells.Any(cell => cell is not ("" or "\u001a")) && !cells[0].StartsWith('#'))
            {
                yield return (line, cells);
            }
        }
    }

    private static string Cell(string[] cells, int[] places, int column) => places[column] < cells.Length
        ? cells[places[column]].Trim()
        : throw new FormatException($"it has no {Columns[column]}.");

    private static void Add(SortedDictionary<DateTimeOffset, ByteSize> needs, DateTimeOffset at, ByteSize need)
    {
        if (!needs.TryAdd(at, need) && needs[at] != need)
        {
            throw new FormatException(
                $"an earlier line has another need for {at:u}. A spreadsheet may have rounded the times.");
        }
    }
}
