using Balancer.Core.Sizes;
using Balancer.UserText;
using Spectre.Console;

namespace Balancer.Host.Cli.Client;

/// <summary>Shows replies to people: wrapped and coloured on a terminal, plain and unwrapped in a pipe.</summary>
internal static class Screen
{
    public const string Unknown = "-";

    private const int UnwrappedWidth = 10_000;

    public static readonly Style Attention = new(Color.Yellow);

    public static bool IsTerminal(TextWriter output) => output == Console.Out && !Console.IsOutputRedirected;

    public static void Show(TextWriter output, Action<IAnsiConsole> draw)
    {
        if (IsTerminal(output))
        {
            draw(AnsiConsole.Console);
        }
        else
        {
            output.Write(Render(draw, UnwrappedWidth));
        }
    }

    public static string Render(Action<IAnsiConsole> draw, int width)
    {
        using var text = new StringWriter();
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(text),
            Ansi = AnsiSupport.No,
            ColorSystem = ColorSystemSupport.NoColors,

            // The default enrichers turn escape codes back on under CI services.
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = width;
        draw(console);
        return string.Join(Environment.NewLine, text.ToString().Split('\n').Select(line => line.TrimEnd()));
    }

    /// <summary>A table whose first columns hold words and whose others hold figures.</summary>
    /// <param name="notes">How many columns of words, with no heading, follow the figures.</param>
    public static Grid NewTable(string[] wordColumns, string[] figureColumns, int notes = 0)
    {
        var table = new Grid();
        string[] headings = [.. wordColumns, .. figureColumns];
        foreach (var heading in headings)
        {
            // On a narrow screen only the first column, which holds names, gives way.
            table.AddColumn(new GridColumn
            {
                Alignment = figureColumns.Contains(heading) ? Justify.Right : Justify.Left,
                NoWrap = table.Columns.Count > 0,
            });
        }

        var bold = new Style(decoration: Decoration.Bold);
        return table.AddColumns(notes).AddRow([.. headings.Select(heading => Cell(heading, bold))]);
    }

    /// <summary>Text that is shown as it is: neither markup nor control characters in it have any effect.</summary>
    public static Spectre.Console.Text Cell(string text, Style? style = null) => new(PlainText.Of(text), style);

    public static void Line(this IAnsiConsole console, string text, Style? style = null)
    {
        console.Write(Cell(text, style));
        console.WriteLine();
    }

    public static string Size(ulong bytes) => new ByteSize((long)bytes).ToString();

    public static string Size(bool isKnown, ulong bytes) => isKnown ? Size(bytes) : Unknown;

    /// <summary>A bar of this many cells, filled from 0 to 1.</summary>
    public static string Bar(double fill, int cells)
    {
        var filled = (int)Math.Round(Math.Clamp(fill, 0, 1) * cells);
        return new string('█', filled) + new string('·', cells - filled);
    }

    public static void AddTexts(this Grid table, params IEnumerable<string> cells) =>
        table.AddRow([.. cells.Select(text => Cell(text))]);
}
