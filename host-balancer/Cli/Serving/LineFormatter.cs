using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.UserText;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Logging.Console;

namespace Balancer.Host.Cli.Serving;

internal enum LogFormat
{
    Text,

    /// <summary>A syslog priority first, and no time, which journald adds.</summary>
    Journal,

    Json,
}

/// <summary>Writes each event as one line, whatever text a guest or a file put into it.</summary>
internal sealed class LineFormatter(LogFormat format, TimeProvider time) : ConsoleFormatter(FormatName)
{
    public const string FormatName = "line";

    public override void Write<TState>(
        in LogEntry<TState> logEntry, IExternalScopeProvider? scopeProvider, TextWriter textWriter)
    {
        var (level, priority) = logEntry.LogLevel switch
        {
            >= LogLevel.Error => ("error", 3),
            LogLevel.Warning => ("warn", 4),
            _ => ("info", 6),
        };
        var cause = logEntry.Exception is { } exception ? $" ({exception.Message})" : "";
        var message = logEntry.Formatter(logEntry.State, logEntry.Exception) + cause;
        var now = $"{time.GetUtcNow():yyyy-MM-dd'T'HH:mm:ss.fff'Z'}";
        textWriter.WriteLine(format switch
        {
            LogFormat.Journal => $"<{priority}>{PlainText.Of(message)}",
            LogFormat.Json => ToJson(now, level, message, logEntry.State),
            _ => $"{now} {level,-5} {PlainText.Of(message)}",
        });
    }

    private static string ToJson(string time, string level, string message, object? state)
    {
        var line = new JsonObject { ["time"] = time, ["level"] = level, ["message"] = message };
        var fields = state as IEnumerable<KeyValuePair<string, object?>> ?? [];
        foreach (var (name, value) in fields.Where(field => field.Key != "{OriginalFormat}"))
        {
            var key = JsonNamingPolicy.CamelCase.ConvertName(name);
            _ = value is ByteSize size
                ? line.TryAdd($"{key}Bytes", size.Bytes)
                : line.TryAdd(key, Convert.ToString(value, CultureInfo.InvariantCulture));
        }

        return line.ToJsonString();
    }
}
