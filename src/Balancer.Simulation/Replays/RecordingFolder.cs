using Balancer.UserText;

namespace Balancer.Simulation.Replays;

/// <summary>Reads a folder with one CSV file for each VM.</summary>
internal static class RecordingFolder
{
    public const int MostVms = 1000;
    public const int MostFileMiB = 64;
    public const int MostDays = 400;

    /// <summary>It skips hidden files, such as the copies that macOS leaves beside each one.</summary>
    private static readonly EnumerationOptions AnyCase = new()
    {
        MatchCasing = MatchCasing.CaseInsensitive,
        IgnoreInaccessible = false,
    };

    /// <exception cref="CommandException">It names the file, the line and the cause.</exception>
    public static List<RecordedNeeds> Read(string directory)
    {
        if (!Directory.Exists(directory))
        {
            var cause = File.Exists(directory) ? "it is a file" : "there is no such folder";
            throw Bad($"{directory}: {cause}. Give a folder with one CSV file for each VM.");
        }

        try
        {
            var files = Directory.EnumerateFiles(directory, "*.csv", AnyCase).Take(MostVms + 1).ToList();
            return files.Count switch
            {
                0 => throw Bad($"{directory} has no file that ends in .csv."),
                > MostVms => throw Bad($"{directory} has more than {MostVms:N0} CSV files."),
                _ => OfOneTime([.. files.Order(StringComparer.Ordinal).Select(ReadFile)]),
            };
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            throw new CommandException($"Cannot read {directory}: {exception.Message}");
        }
    }

    private static RecordedNeeds ReadFile(string path)
    {
        using var text = new StreamReader(path);
        if (text.BaseStream is { CanSeek: true, Length: > MostFileMiB * 1024L * 1024 })
        {
            throw Bad($"{path} is larger than {MostFileMiB} MiB.");
        }

        try
        {
            return RecordingCsv.Read(Path.GetFileNameWithoutExtension(path), text);
        }
        catch (FormatException exception)
        {
            throw Bad($"{path}: {exception.Message}");
        }
    }

    private static List<RecordedNeeds> OfOneTime(List<RecordedNeeds> vms)
    {
        var (first, last) = (vms.MinBy(vm => vm.Readings[0].At)!, vms.MaxBy(vm => vm.Readings[^1].At)!);
        var (start, end) = (first.Readings[0].At, last.Readings[^1].At);
        return (end - start).TotalDays <= MostDays
            ? vms
            : throw Bad($"The readings span more than {MostDays} days: "
                + $"{first.Name} begins on {start:yyyy-MM-dd}, and {last.Name} ends on {end:yyyy-MM-dd}.");
    }

    private static CommandException Bad(string message) => new(message, ExitCode.BadUsage);
}
