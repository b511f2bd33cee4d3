namespace Balancer.Traces.Formats;

/// <summary>How the keys are laid out in a trace.</summary>
/// <param name="Column">For CSV, a name or a number from 1.</param>
/// <param name="Separator">For text, what parts the fields, if it is not to be detected.</param>
/// <param name="IsRaw">Whether it is known not to be compressed, whatever its first bytes look like.</param>
internal sealed record TraceFormat(string Name, string? Column, byte? Separator, bool IsRaw)
{
    public const string Lines = "lines";
    public const string Csv = "csv";
    public const string Arc = "arc";
    public const string OracleGeneral = "oracleGeneral";
    public const string BigEndian32 = "be32";

    public static IReadOnlyList<string> Names { get; } = [Lines, Csv, Arc, OracleGeneral, BigEndian32];

    public ITraceReader Open(Stream content) => Name switch
    {
        Lines => new ColumnReader(new TextTable(content, KeyColumn.Only, Separator)),
        Csv => new ColumnReader(new TextTable(content, KeyColumn.Parse(Column), Separator)),
        Arc => new ArcReader(new TextTable(content, KeyColumn.First, Separator)),
        OracleGeneral => new OracleGeneralReader(content),
        BigEndian32 => new BigEndian32Reader(content),
        _ => throw new InvalidOperationException($"No trace format is called {Name}."),
    };
}
