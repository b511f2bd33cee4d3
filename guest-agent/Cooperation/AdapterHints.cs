using System.Globalization;
using Balancer.Elastic;

namespace Balancer.Agent.Cooperation;

/// <summary>Notices the servers that vmbal-adapter can size, and says how to let it.</summary>
internal static class AdapterHints
{
    private const int MostServers = 8;
    private const int LeastMiB = 64;

    /// <summary>Only numbers are taken from a process, since any user can name one and root may paste these.</summary>
    public static void Write(TextWriter output, string root)
    {
        var servers = Directory.EnumerateDirectories($"{root}/proc")
            .Where(process => Path.GetFileName(process).All(char.IsAsciiDigit))
            .Select(process => (Name: Figures.ReadText($"{process}/comm").TrimEnd('\n'), Process: process))
            .Where(server => server.Name is "redis-server" or "valkey-server" or "mariadbd" or "mysqld" or "java")
            .Select(server => Describe(server.Name, server.Process))
            .DistinctBy(server => server.Instance)
            .OrderBy(server => server.Instance, StringComparer.Ordinal)
            .Take(MostServers);
        foreach (var (title, instance, options, preparation) in servers)
        {
            output.WriteLine($"\n{title} can give memory back. Run the agent with --severity, and as root:");
            Array.ForEach(preparation, line => output.WriteLine($"  {line}"));
            output.WriteLine($"  echo 'OPTIONS=\"{options}\"' >/etc/vmbal-adapter/{instance}");
            output.WriteLine($"  systemctl enable --now vmbal-adapter@{instance}");
        }
    }

    private static Hint Describe(string name, string process)
    {
        var status = Figures.ReadText($"{process}/status");
        var min = $"--min {Math.Max(LeastMiB, (long)(Figures.After(status, "VmRSS:") ?? 0) / 1024 / 4)}M";
        if (name == "java")
        {
            var (user, group) = (IdIn(status, "Uid:"), IdIn(status, "Gid:"));
            var rights = $@"[Service]\nDynamicUser=no\nUser={user}\nGroup={group}\n";
            var folder = $"/etc/systemd/system/vmbal-adapter@jvm-{user}.service.d";
            string[] asItsUser = [$"mkdir -p {folder}", $"printf '{rights}' >{folder}/user.conf"];
            return new Hint($"A JVM of user {user}", $"jvm-{user}", $"jvm {min}", asItsUser);
        }

        if (name is "mariadbd" or "mysqld")
        {
            string[] account =
            [
                "password=$(head -c 18 /dev/urandom | base64)",
                "(umask 077; echo \"$password\" >/etc/vmbal-adapter/mysql.password)",
                "echo \"CREATE USER vmbal@localhost IDENTIFIED BY '$password'; GRANT "
                    + (name == "mysqld" ? "SYSTEM_VARIABLES_ADMIN" : "SUPER")
                    + $" ON *.* TO vmbal@localhost\" | {name[..^1]}",
            ];
            return new Hint(name == "mysqld" ? "MySQL" : "MariaDB", "mysql", $"mysql {min}", account);
        }

        // Redis shows its address in place of its arguments.
        var afterAddress = Figures.ReadText($"{process}/cmdline").Split(':')[^1].Split(' ', '\0')[0];
        var isShown = ushort.TryParse(afterAddress, CultureInfo.InvariantCulture, out var shown) && shown > 0;
        var port = isShown ? shown : 6379;
        return new Hint($"The cache on port {port}", $"redis-{port}", $"redis --port {port} {min}", []);
    }

    private static long IdIn(string status, string label) =>
        (long)(Figures.After(status.Replace('\t', ' '), label) ?? 0);

    private sealed record Hint(string Title, string Instance, string Options, string[] Preparation);
}
