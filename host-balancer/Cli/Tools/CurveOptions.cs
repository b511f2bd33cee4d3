using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Traces.Formats;

namespace Balancer.Host.Cli.Tools;

/// <summary>The command line of <c>vmbal curve</c>, with the checks on each value.</summary>
internal sealed class CurveOptions
{
    public const string StandardInput = "-";

    private const int MostSamples = 100_000_000;

    // Any more would not fit a count of bytes.
    private const long LargestSize = long.MaxValue / ByteSize.BytesPerPage / 2;

    public Argument<string> Trace { get; } = new("TRACE")
    {
        Description = "A trace file, plain or compressed with gzip, zstd or xz; - for standard input.",
    };

    public Option<long[]> Sizes { get; } = new("--sizes")
    {
        Description = "Memory sizes to report, such as 1000,2000 (pages) or 64MiB,1GiB. Default: even steps.",
        CustomParser = Checked(result => result.Tokens.SelectMany(token => ParseSizes(token.Value)).ToArray()),
    };

    public Option<string> Format { get; } = new("--format")
    {
        Description = "The trace's format. Default: lines (one page number a line), or csv with --column.",
        HelpName = string.Join('|', TraceFormat.Names),
        CustomParser = Checked(ParseFormat),
    };

    public Option<string> Column { get; } = new("--column")
    {
        Description = "The CSV column that holds the key: its name in the header, or its number from 1.",
        CustomParser = Checked(ParseColumn),
    };

    public Option<byte?> Separator { get; } = new("--separator")
    {
        Description = "What parts the fields of a line: one character, 'tab' or 'space'. Default: detected.",
        CustomParser = Checked<byte?>(result => ParseSeparator(result.Tokens[0].Value)),
    };

    public Option<bool> Raw { get; } = new("--raw")
    {
        Description = "Do not decompress, even if the trace starts like a compressed file.",
    };

    public Option<double?> SampleRate { get; } = new("--sample-rate")
    {
        Description = "Estimate the curve from this share of the keys, such as 0.01.",
        CustomParser = Checked<double?>(result => ParseRate(result.Tokens[0].Value)),
    };

    public Option<int?> Samples { get; } = new("--samples")
    {
        Description = "Estimate the curve in fixed memory from this many keys, such as 8192.",
        CustomParser = Checked<int?>(result => ParseSamples(result.Tokens[0].Value)),
    };

    public Option<ulong> Seed { get; } = new("--seed")
    {
        Description = "Chooses the sample; the same seed gives the same curve. Default: 0.",
        CustomParser = Checked(result => ulong.TryParse(result.Tokens[0].Value, out var seed)
            ? seed
            : throw new FormatException("--seed must be a whole number, 0 or more.")),
    };

    public Option<string> Plot { get; } = new("--plot")
    {
        Description = "Also draw the curve in this SVG file.",
        HelpName = "FILE.svg",
        CustomParser = Checked(result => result.Tokens[0].Value.EndsWith(".svg", StringComparison.OrdinalIgnoreCase)
            ? result.Tokens[0].Value
            : throw new FormatException("--plot writes SVG, so its file name must end in .svg.")),
    };

    public Option<bool> Json { get; } = new("--json") { Description = "Print the result as JSON." };

    public IEnumerable<Option> All => [Sizes, Format, Column, Separator, Raw, SampleRate, Samples, Seed, Plot, Json];

    /// <summary>Turns a parser's <see cref="FormatException"/> into a usage error.</summary>
    private static Func<ArgumentResult, T?> Checked<T>(Func<ArgumentResult, T> parse) => result =>
    {
        try
        {
            return parse(result);
        }
        catch (FormatException exception)
        {
            result.AddError(exception.Message);
            return default;
        }
    };

    private static IEnumerable<long> ParseSizes(string list) =>
        list.Split(',', StringSplitOptions.TrimEntries).Select(ParseSize);

    private static long ParseSize(string text)
    {
        if (text.EndsWith("B", StringComparison.OrdinalIgnoreCase))
        {
            return (long)Quantities.ParseSize(text).Pages;
        }

        // 10k could be pages or bytes, and 000 is the tail of 10,000.
        var hasLeadingZero = text is ['0', _, ..];
        return long.TryParse(text, out var pages) && pages is >= 0 and <= LargestSize && !hasLeadingZero
            ? pages
            : throw new FormatException(
                $"--sizes: \"{text}\" is not a number of pages, such as 10000, or a size, such as 64MiB.");
    }

    private static string ParseFormat(ArgumentResult result)
    {
        var text = result.Tokens[0].Value;
        return TraceFormat.Names.FirstOrDefault(name => name.Equals(text, StringComparison.OrdinalIgnoreCase))
            ?? throw new FormatException($"--format \"{text}\" is not one of {string.Join(", ", TraceFormat.Names)}.");
    }

    private static string ParseColumn(ArgumentResult result)
    {
        var text = result.Tokens[0].Value;
        return string.IsNullOrWhiteSpace(text) || (int.TryParse(text, out var number) && number < 1)
            ? throw new FormatException("--column must be a name, or a number from 1.")
            : text;
    }

    private static byte ParseSeparator(string text) => text switch
    {
        "tab" or "\\t" or "\t" => (byte)'\t',
        "space" => RowFields.Blanks,
        [>= ' ' and <= '~' and not '"' and var only] when !char.IsAsciiLetterOrDigit(only) => (byte)only,
        _ => throw new FormatException("--separator must be one punctuation mark, 'tab' or 'space'."),
    };

    private static double ParseRate(string text)
    {
        var rate = text.EndsWith('%')
            ? Quantities.ParsePercentage(text)
            : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var share) ? share : 0;
        return rate is > 0 and <= 1
            ? rate
            : throw new FormatException("--sample-rate must be above 0 and at most 1, such as 0.01.");
    }

    private static int ParseSamples(string text) => int.TryParse(text, out var count) && count is > 0 and <= MostSamples
        ? count
        : throw new FormatException($"--samples must be a whole number from 1 to {MostSamples}.");
}
