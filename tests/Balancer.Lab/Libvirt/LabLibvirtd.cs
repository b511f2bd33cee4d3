using System.Diagnostics;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Libvirt;

/// <summary>A real libvirtd in session mode, without privileges, whose every file is in a temporary folder.</summary>
internal sealed class LabLibvirtd : IAsyncDisposable
{
    /// <summary>
    /// Starts and kills the daemon on command. Its input closes when the lab ends, however it ends; it then kills
    /// the daemon and the QEMUs, which would outlive it.
    /// </summary>
    private const string Keeper = """
        exec >>"$HOME/log" 2>&1
        stop() { [ -z "$daemon" ] || { kill -KILL "$daemon"; wait "$daemon"; }; daemon=; }
        wipe() {
          stop
          for id in $(find "$HOME" -name '*.pid' -exec awk 1 {} +); do
            grep -qF "$HOME/" "/proc/$id/cmdline" && kill -KILL "$id"
          done
          rm -rf "$HOME/libvirt/qemu" "$HOME/run"
        }
        trap 'wipe; rm -rf "$HOME"' EXIT
        trap exit HUP INT TERM
        while read -r command; do
          stop
          case $command in
            start) libvirtd </dev/null & daemon=$! ;;
            wipe) wipe ;;
          esac
        done
        """;

    /// <summary>libvirt looks for hooks in one fixed place, so the daemon gets a private mount there.</summary>
    private const string MountHook = """
        mount -t tmpfs none /etc/libvirt && install -D "$0" /etc/libvirt/hooks/qemu.d/vmbal && exec "$@"
        """;

    private const string SearchPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
    private const string Nobody = "65534";

    private string _home = "";
    private Process? _keeper;

    public static string[] Programs => ["libvirtd", "virsh", "qemu-system-x86_64", "setpriv"];

    /// <summary>A script to install as a qemu hook, which needs root. It finds programs in "bin" here.</summary>
    public string? QemuHook { get; set; }

    public string Uri => $"qemu+unix:///session?socket={PathOf("run/libvirt/libvirt-sock")}";

    public string PathOf(string name) => Path.Combine(_home, name);

    /// <summary>Lets the daemon and its QEMUs make files in a directory.</summary>
    public static async Task HandOverAsync(string directory, CancellationToken cancellation)
    {
        if (Environment.IsPrivilegedProcess)
        {
            await ChildProcess.RunAsync("chown", ["-R", $"{Nobody}:{Nobody}", directory], "", cancellation);
        }
    }

    /// <summary>Starts the daemon unless it answers already.</summary>
    public async Task StartAsync(CancellationToken cancellation)
    {
        _keeper ??= await StartKeeperAsync(cancellation);
        if (await AnswersAsync(cancellation))
        {
            return;
        }

        await _keeper.StandardInput.WriteLineAsync("start");
        try
        {
            await Patience.UntilAsync("libvirtd to answer", AnswersAsync, cancellation);
        }
        catch (LabException error)
        {
            throw new LabException($"{error.Message}\n{File.ReadAllText(PathOf("log"))}");
        }
    }

    /// <summary>Ends the daemon with SIGKILL. Its domains run on.</summary>
    public async Task KillAsync(CancellationToken cancellation)
    {
        await _keeper!.StandardInput.WriteLineAsync("kill");
        await Patience.UntilAsync("libvirtd to end", async token => !await AnswersAsync(token), cancellation);
    }

    /// <summary>Leaves things as a host's reboot does: the definitions stay, and the next start autostarts.</summary>
    public async Task PowerOffAsync(CancellationToken cancellation)
    {
        var running = await VirshAsync(["list", "--name"], cancellation);
        foreach (var domain in running.Split('\n', StringSplitOptions.RemoveEmptyEntries))
        {
            await VirshAsync(["destroy", domain], cancellation);
        }

        await KillAsync(cancellation);
        File.Delete(PathOf("run/libvirt/qemu/run/autostarted"));
    }

    public async Task<string> VirshAsync(string[] arguments, CancellationToken cancellation)
    {
        var output = await Patience.ForAsync(
            $"virsh {string.Join(' ', arguments)}",
            token => ChildProcess.RunAsync("virsh", ["--quiet", "--connect", Uri, .. arguments], "", token),
            cancellation);
        return output.Trim();
    }

    public string QemuProcessId(string domain) => File.ReadAllText(PathOf($"run/libvirt/qemu/run/{domain}.pid")).Trim();

    /// <summary>Kills the daemon and its domains, and makes it forget them. virsh destroy is slower.</summary>
    public async Task WipeAsync(CancellationToken cancellation)
    {
        if (_keeper is not null)
        {
            await _keeper.StandardInput.WriteLineAsync("wipe");
            await Patience.UntilAsync(
                "libvirtd's files to go", _ => Task.FromResult(!Directory.Exists(PathOf("run"))), cancellation);
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (_keeper is not null)
        {
            _keeper.StandardInput.Close();
            await _keeper.WaitForExitAsync();
            _keeper.Dispose();
        }
    }

    private async Task<bool> AnswersAsync(CancellationToken cancellation)
    {
        await using var virsh = ChildProcess.Start("virsh", ["--connect", Uri, "list"]);
        return await virsh.WaitAsync(cancellation) == 0;
    }

    private async Task<Process> StartKeeperAsync(CancellationToken cancellation)
    {
        Array.ForEach(Programs, program => LabPaths.RequireProgram(program));
        _home = Directory.CreateTempSubdirectory("vmbal").FullName;
        Directory.CreateDirectory(PathOf("libvirt"));
        File.WriteAllText(PathOf("log"), "");
        File.WriteAllText(PathOf("libvirt/qemu.conf"), "stdio_handler='file'\nsecurity_driver='none'\nmax_core=0\n");

        // Two daemons with one UUID refuse to migrate to each other.
        File.WriteAllText(PathOf("libvirt/libvirtd.conf"), $"host_uuid='{Guid.NewGuid()}'\n");
        await HandOverAsync(_home, cancellation);

        // As root, libvirtd would be the machine's system daemon.
        string[] user = Environment.IsPrivilegedProcess ? ["--reuid", Nobody, "--regid", Nobody, "--clear-groups"] : [];
        string[] mount = QemuHook is null ? [] : ["unshare", "--mount", "sh", "-c", MountHook, QemuHook];
        string[] command = [.. mount, "setpriv", .. user, "sh", "-c", Keeper];
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            WorkingDirectory = _home,
        };
        start.Environment.Clear();
        start.Environment["PATH"] = $"{PathOf("bin")}:{SearchPath}";
        start.Environment["HOME"] = start.Environment["XDG_CONFIG_HOME"] = _home;
        start.Environment["XDG_CACHE_HOME"] = PathOf("cache");
        start.Environment["XDG_RUNTIME_DIR"] = PathOf("run");
        return Process.Start(start)!;
    }
}
