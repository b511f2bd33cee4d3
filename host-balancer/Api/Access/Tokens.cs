using Balancer.UserText;

namespace Balancer.Host.Api.Access;

/// <summary>Reads bearer tokens, for the service and its clients alike.</summary>
internal static class Tokens
{
    private const int ShortestToken = 16;
    private const int LongestToken = 256;

    public static string Load(string path) => Parse(TextFile.Read(path, "token"), $"The token in {path}");

    public static string Parse(string text, string origin) =>
        text.Trim() is { Length: >= ShortestToken and <= LongestToken } token
        && !token.AsSpan().ContainsAnyExceptInRange('!', '~')
            ? token
            : throw new CommandException(
                $"{origin} must be one word of {ShortestToken} to {LongestToken} ASCII characters.", ExitCode.BadUsage);
}
