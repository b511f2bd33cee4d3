using Google.Protobuf;

namespace Balancer.Host.Api.Replies;

/// <summary>Protobuf's JSON mapping, with zero values included.</summary>
internal static class ReplyJson
{
    private static readonly JsonFormatter.Settings Settings =
        JsonFormatter.Settings.Default.WithFormatDefaultValues(true);

    public static string Indented(IMessage reply) => new JsonFormatter(Settings.WithIndentation()).Format(reply);

    public static string OnOneLine(IMessage reply) => new JsonFormatter(Settings).Format(reply);
}
