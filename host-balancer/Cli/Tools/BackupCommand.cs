using System.CommandLine;
using Balancer.Host.Configuration;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Balancer.UserText;
using Microsoft.Data.Sqlite;

namespace Balancer.Host.Cli.Tools;

/// <summary>Copies the state directory whole, whether or not the service runs.</summary>
internal static class BackupCommand
{
    /// <summary>How long it waits for a moment in which the service is not writing.</summary>
    private const int PatienceSeconds = 60;

    public static Command Create()
    {
        var place = new Argument<string>("DIRECTORY") { Description = "Where the copy goes. It must not exist yet." };
        var command = new Command("backup", "Copy the settings, the record and the API's secrets.")
        {
            place, ConfigLocation.Option,
        };
        command.SetAction(parsed =>
        {
            var source = StateDirectory.Choose(ConfigLocation.Load(parsed).StateDirectory);
            var target = parsed.GetRequiredValue(place);
            var names = string.Join(", ", Copy(source, target));
            parsed.InvocationConfiguration.Output.WriteLine(PlainText.Of($"Copied to {target}: {names}."));
        });
        return command;
    }

    /// <summary>Through a draft, so that a copy which has its name is a whole one.</summary>
    private static List<string> Copy(string source, string target)
    {
        if (string.IsNullOrWhiteSpace(target) || Path.Exists(target))
        {
            throw new CommandException($"Name a directory that is not there yet: \"{target}\".", ExitCode.BadUsage);
        }

        if (!File.Exists(Path.Combine(source, StateFile.Name)))
        {
            throw new CommandException($"There is no state in {source}, or this user may not read it.");
        }

        var draft = $"{Path.TrimEndingDirectorySeparator(target)}.{Path.GetRandomFileName()}";
        StateDirectory.Create(draft);
        try
        {
            List<string> databases = [StateFile.Name, RecordFile.Name];
            databases.RemoveAll(name => !File.Exists(Path.Combine(source, name)));
            databases.ForEach(name => CopyDatabase(Path.Combine(source, name), Path.Combine(draft, name)));

            var secrets = Directory.GetFiles(source).Select(path => Path.GetFileName(path))
                .Where(name => Path.GetExtension(name) is ".token" or ".crt" or ".key")
                .Order()
                .ToList();
            secrets.ForEach(name => File.Copy(Path.Combine(source, name), Path.Combine(draft, name)));

            Directory.Move(draft, target);
            return [.. databases, .. secrets];
        }
        catch
        {
            Directory.Delete(draft, recursive: true);
            throw;
        }
    }

    private static void CopyDatabase(string path, string copy)
    {
        var options = new SqliteConnectionStringBuilder
        {
            DataSource = path,
            Mode = SqliteOpenMode.ReadWrite,
            Pooling = false,
            DefaultTimeout = PatienceSeconds,
        };
        try
        {
            using var database = new SqliteConnection(options.ConnectionString);
            database.Open();

            // Unlike the backup API, a statement waits while the file is busy.
            database.Execute($"PRAGMA busy_timeout = {PatienceSeconds * 1000}");
            database.Execute("VACUUM INTO $1", Path.GetFullPath(copy));
        }
        catch (SqliteException exception)
        {
            throw new CommandException($"Cannot copy {path}: {exception.Message}");
        }
    }
}
