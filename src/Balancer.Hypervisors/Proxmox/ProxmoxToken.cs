using System.Text.Json;
using System.Text.RegularExpressions;

namespace Balancer.Hypervisors.Proxmox;

/// <summary>The API token. On a node that has none, it makes one with no more rights than the service needs.</summary>
internal sealed partial class ProxmoxToken(ProxmoxSettings settings, TimeProvider time)
{
    private const string User = "root@pam";

    /// <summary>Before version 9 a VM's monitor needs this too. Since then there is no such privilege.</summary>
    private const string OldPrivilege = "VM.Monitor";

    private const int MaxFileBytes = 1024;

    /// <summary>Each attempt rewrites the cluster's list of users.</summary>
    private static readonly TimeSpan AttemptsApart = TimeSpan.FromMinutes(1);

    private readonly string _file = settings.TokenFile;
    private readonly ProxmoxTool _pveum = new(settings.Pveum, time);
    private (HypervisorException Failure, long At)? _lastAttempt;

    /// <summary>It reads the file each time, so a new token needs no restart.</summary>
    public async Task<string> GetAsync(CancellationToken cancellation)
    {
        if (_lastAttempt is { } attempt && time.GetElapsedTime(attempt.At) < AttemptsApart && !File.Exists(_file))
        {
            throw attempt.Failure;
        }

        try
        {
            if (!File.Exists(_file))
            {
                await CreateAsync(cancellation);
            }

            var token = new FileInfo(_file).Length <= MaxFileBytes ? File.ReadAllText(_file).Trim() : "";
            return TokenFormat().IsMatch(token)
                ? token
                : throw new HypervisorException($"{_file} must hold one API token, as USER@REALM!NAME=SECRET.");
        }
        catch (Exception exception)
            when (exception is HypervisorException or IOException or UnauthorizedAccessException)
        {
            var failure = exception as HypervisorException
                ?? new HypervisorException($"Proxmox's API token cannot be kept in {_file}: {exception.Message}");
            _lastAttempt = (failure, time.GetTimestamp());
            throw failure;
        }
    }

    [GeneratedRegex(@"^[!-~]+@[!-~]+![!-~]+=[!-~]+\z", RegexOptions.NonBacktracking)]
    private static partial Regex TokenFormat();

    private static HashSet<string> Values(JsonElement list, string name) =>
        [.. list.EnumerateArray().SelectMany(item => (item.Text(name) ?? "").Split(','))];

    private async Task CreateAsync(CancellationToken cancellation)
    {
        if (!settings.MayCreateToken || !OperatingSystem.IsLinux())
        {
            throw new HypervisorException(
                $"There is no Proxmox API token in {_file}. vmbal serve makes one only in balance mode, "
                + "and only if proxmox.token_file is not set.");
        }

        // The secret is shown only once, so the file must be known to be writable first.
        Directory.CreateDirectory(Path.GetDirectoryName(_file)!);
        var draft = $"{_file}.new";
        var options = new FileStreamOptions
        {
            Mode = FileMode.Create,
            Access = FileAccess.Write,
            UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite,
        };
        await using (var writer = new StreamWriter(draft, options))
        {
            await writer.WriteLineAsync(await RegisterAsync(cancellation));
        }

        File.Move(draft, _file);
    }

    private async Task<string> RegisterAsync(CancellationToken cancellation)
    {
        var (roles, known) = Replies.Read(
            await _pveum.QueryAsync(["role", "list"], cancellation),
            list => (Values(list, "roleid"), Values(list, "privs")));

        // The monitor moves a balloon only for one who has Sys.Modify on "/". Nothing below that needs it. Release
        // 0.1.0 had one role, which other nodes may still use and so is left as it is.
        (string Role, string Privileges, string Path, string Propagates)[] grants =
        [
            ("VmbalVms", $"VM.Audit,{(known.Contains(OldPrivilege) ? OldPrivilege : "Sys.Audit")}", "/vms", "1"),
            ("VmbalMonitor", "Sys.Audit,Sys.Modify", "/", "0"),
        ];
        foreach (var (role, privileges, _, _) in grants)
        {
            // An operator may have added the privilege for qemu-guest-agent.
            string[] change = roles.Contains(role) ? ["modify", role, "--append", "1"] : ["add", role];
            await _pveum.RunAsync(["role", .. change, "--privs", privileges], cancellation);
        }

        // Tokens belong to the whole cluster, and the secret of an earlier one is lost.
        var name = $"vmbal-{Environment.MachineName}";
        var tokens = await _pveum.QueryAsync(["user", "token", "list", User], cancellation);
        if (Replies.Read(tokens, list => Values(list, "tokenid")).Contains(name))
        {
            await _pveum.RunAsync(["user", "token", "remove", User, name], cancellation);
        }

        var added = await _pveum.QueryAsync(["user", "token", "add", User, name, "--privsep", "1"], cancellation);
        foreach (var (role, _, path, propagates) in grants)
        {
            await _pveum.RunAsync(
                ["acl", "modify", path, "--tokens", $"{User}!{name}", "--roles", role, "--propagate", propagates],
                cancellation);
        }

        return $"{User}!{name}={Replies.Read(added, token => token.GetProperty("value").ToString())}";
    }
}
