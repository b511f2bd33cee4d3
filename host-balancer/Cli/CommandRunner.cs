using System.CommandLine;
using System.CommandLine.Invocation;
using System.Text.RegularExpressions;
using Balancer.UserText;

namespace Balancer.Host.Cli;

/// <summary>Runs a command line, and turns every failure into a message and an exit status.</summary>
internal static partial class CommandRunner
{
    /// <summary>How long a command has to wind up after SIGTERM or SIGINT has cancelled its token.</summary>
    private static readonly TimeSpan StopTime = TimeSpan.FromSeconds(10);

    public static async Task<int> RunAsync(
        RootCommand root, string[] args, TextWriter output, TextWriter error, CancellationToken stop = default)
    {
        var parsed = Parse(root, args);
        if (parsed.Action is ParseErrorAction)
        {
            WriteUsageErrors(parsed, error);
            return ExitCode.BadUsage;
        }

        try
        {
            var configuration = new InvocationConfiguration
            {
                Output = output,
                Error = error,
                EnableDefaultExceptionHandler = false,
                ProcessTerminationTimeout = StopTime,
            };
            return await parsed.InvokeAsync(configuration, stop);
        }
        catch (Exception exception)
        {
            var message = exception is OperationCanceledException ? "interrupted" : exception.Message;
            error.WriteLine($"vmbal: {PlainText.Of(message)}");
            return (exception as CommandException)?.ExitCode ?? ExitCode.Failed;
        }
    }

    public static ParseResult Parse(RootCommand root, string[] args)
    {
        // A shell splits 4 GiB in two.
        List<string> words = [];
        foreach (var word in args)
        {
            if (words is [.., var last] && SizeInTwoWords().IsMatch($"{last} {word}"))
            {
                words[^1] = $"{last} {word}";
            }
            else
            {
                words.Add(word);
            }
        }

        // Without this, a name that starts with '@' would be read as a file of further arguments.
        return root.Parse(words, new ParserConfiguration { ResponseFileTokenReplacer = null });
    }

    private static void WriteUsageErrors(ParseResult parsed, TextWriter error)
    {
        foreach (var problem in parsed.Errors)
        {
            error.WriteLine($"vmbal: {PlainText.Of(problem.Message)}");
        }

        var command = parsed.CommandResult.Command;
        var choices = command.Children.Where(child => child is not Argument).Select(child => child.Name);
        var suggestion = parsed.UnmatchedTokens is [var typed, ..] ? Suggestion.For(typed, choices) : "";
        var name = command is RootCommand ? "vmbal" : $"vmbal {command.Name}";
        error.WriteLine($"{suggestion} Run '{name} --help' for usage.".TrimStart());
    }

    [GeneratedRegex(@"^[0-9.]+ ([KMGT]|(?i:[kmgt]i?b))$")]
    private static partial Regex SizeInTwoWords();
}
