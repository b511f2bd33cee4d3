namespace Balancer.UserText.Toml;

/// <summary>What reading a configuration and reading a scenario have in common.</summary>
internal static class TomlFile
{
    private const int MostListed = 50;
    private const int LongestMessage = 400;

    /// <param name="keysByHeader">The keys that each table may have.</param>
    /// <returns>The meaning and no errors, or null and the errors in the order of their lines.</returns>
    public static (T? Meaning, IReadOnlyList<ConfigError> Errors) Read<T>(
        string text, Dictionary<string, string[]> keysByHeader, Func<ConfigSection, T> read)
        where T : class
    {
        List<ConfigError> syntaxErrors = [];
        if (TomlSyntax.Parse(text, syntaxErrors) is not { } document)
        {
            return (null, syntaxErrors);
        }

        List<ConfigError> valueErrors = [];
        var root = TomlNode.From(document, valueErrors);
        var meaning = read(new ConfigSection(root, valueErrors, ConfigSection.TopLevel, keysByHeader));

        // A line with bad syntax was mended with an empty value, which is no second fault.
        valueErrors.RemoveAll(error => syntaxErrors.Any(cause => cause.Line == error.Line));
        List<ConfigError> errors = [.. syntaxErrors.Concat(valueErrors).OrderBy(error => error.Line)];
        return (errors.Count == 0 ? meaning : null, errors);
    }

    /// <summary>Lists the errors with their lines, and gives the exception that ends the command.</summary>
    /// <param name="kind">What to call the file.</param>
    public static CommandException Refuse(
        string kind, string path, IReadOnlyList<ConfigError> errors, TextWriter output)
    {
        foreach (var error in errors.Take(MostListed))
        {
            // A message may quote a line of any length.
            var text = error.Message;
            var message = text.Length > LongestMessage ? $"{text[..LongestMessage]}..." : text;
            output.WriteLine(PlainText.Of($"{path}:{error.Line}: {message}"));
        }

        var count = errors.Count == 1 ? "1 error" : $"{errors.Count} errors";
        var rest = errors.Count > MostListed ? $", of which these are the first {MostListed}" : "";
        return new CommandException($"The {kind} has {count}{rest}.", ExitCode.BadUsage);
    }
}
