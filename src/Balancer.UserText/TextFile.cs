using System.Text;

namespace Balancer.UserText;

/// <summary>Reads a small file, in whatever encoding an editor saved it.</summary>
internal static class TextFile
{
    public const int MaxBytes = 1024 * 1024;

    /// <summary>Stands for bytes that are not valid text. The parser would refuse U+FFFD even in a comment.</summary>
    public const char Undecodable = '\uE000';

    /// <param name="kind">What to call the file in an error.</param>
    public static string Read(string path, string kind = "configuration")
    {
        if (Directory.Exists(path))
        {
            throw Unreadable("it is a directory");
        }

        try
        {
            using var file = File.OpenRead(path);
            var bytes = new byte[MaxBytes + 1];
            var length = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return length <= MaxBytes ? Decode(bytes[..length]) : throw Unreadable("it is larger than 1 MiB");
        }
        catch (Exception exception) when (exception is FileNotFoundException or DirectoryNotFoundException)
        {
            throw Unreadable("there is no such file");
        }
        catch (UnauthorizedAccessException)
        {
            throw Unreadable("permission is denied");
        }
        catch (Exception exception) when (exception is IOException or ArgumentException)
        {
            throw Unreadable(exception.Message.TrimEnd('.'));
        }

        CommandException Unreadable(string cause) =>
            new($"Cannot read the {kind} \"{path}\": {cause}.", ExitCode.BadUsage);
    }

    private static string Decode(byte[] bytes)
    {
        // TOML starts with an ASCII character, so a zero byte beside it marks UTF-16 that has no byte-order mark.
        var unmarked = bytes switch
        {
            [not 0, 0, ..] => Encoding.Unicode,
            [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };
        using var reader = new StreamReader(new MemoryStream(bytes), unmarked, detectEncodingFromByteOrderMarks: true);

        // Further marks are left by joining files, and Ctrl-Z at the end by old Windows tools.
        var text = reader.ReadToEnd().Replace("\uFEFF", "").TrimEnd('\u001a');
        return text.Replace('\uFFFD', Undecodable).Replace("\r\n", "\n").Replace('\r', '\n');
    }
}
