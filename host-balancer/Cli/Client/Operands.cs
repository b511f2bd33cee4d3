using System.CommandLine;
using System.CommandLine.Completions;
using System.CommandLine.Parsing;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Cli.Client;

/// <summary>The kinds of argument that client commands share.</summary>
internal static class Operands
{
    /// <summary>A shell waits for completions, so a service that is slow gives none.</summary>
    private static readonly TimeSpan CompletionTime = TimeSpan.FromSeconds(1);

    public static ulong Bytes(string text) => (ulong)Quantities.ParseSize(text).Bytes;

    public static Duration Duration(string text) => Quantities.ParseDuration(text).ToDuration();

    /// <summary>In the API, a slowdown of 1 stands for "none".</summary>
    public static double Slowdown(string text) => UserText.Toml.ConfigValues.MaxSlowdown(text) ?? 1;

    public static Argument<string> Vm(bool isOptional = false) => new("VM")
    {
        Description = isOptional ? "A VM's name. Without one, all VMs." : "The VM's name.",
        Arity = isOptional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
        CompletionSources = { VmNames },
    };

    public static Argument<ulong> Size(string description, bool isOptional = false) => new("SIZE")
    {
        Description = $"{description} Such as 4G, 4 GiB or 4096m.",
        Arity = isOptional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
        CustomParser = result => Parse(result, Bytes).FirstOrDefault(),
    };

    public static Option<T?> Option<T>(string name, string helpName, string description, Func<string, T?> parse) =>
        new(name)
        {
            Description = description,
            HelpName = helpName,
            CustomParser = result => Parse(result, parse).FirstOrDefault(),
        };

    /// <summary>Reads each of an argument's words, and makes a usage error of each that is wrong.</summary>
    public static T[] Parse<T>(ArgumentResult argument, Func<string, T> parse)
    {
        List<T> values = [];
        foreach (var token in argument.Tokens)
        {
            try
            {
                values.Add(parse(token.Value));
            }
            catch (FormatException exception)
            {
                argument.AddError(exception.Message);
            }
        }

        return [.. values];
    }

    private static IEnumerable<string> VmNames(CompletionContext context)
    {
        // Help asks too, with no command line, and must not call the service.
        if (context is not TextCompletionContext)
        {
            return [];
        }

        try
        {
            using var patience = new CancellationTokenSource(CompletionTime);
            var asking = ClientCommand.TalkAsync(
                context.ParseResult,
                talk => talk.Client.GetStatusAsync(new(), talk.Unary).ResponseAsync,
                patience.Token);
            return asking.GetAwaiter().GetResult().Vms.Select(vm => vm.Name).Where(name => name == PlainText.Of(name));
        }
        catch (Exception exception) when (exception is CommandException or OperationCanceledException)
        {
            return [];
        }
    }
}
