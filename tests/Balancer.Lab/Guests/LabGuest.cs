using System.Text.RegularExpressions;
using Balancer.Lab.Images;
using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;

namespace Balancer.Lab.Guests;

/// <summary>A running QEMU guest. Disposing of it pulls the plug and removes its files.</summary>
internal sealed partial class LabGuest : IAsyncDisposable
{
    private readonly ScratchDirectory _scratch = new();
    private readonly List<IDisposable> _connections = [];
    private ChildProcess? _qemu;

    private LabGuest(GuestSpec spec, LabLibvirtd? libvirtd) => (Spec, Libvirtd) = (spec, libvirtd);

    public GuestSpec Spec { get; }

    /// <summary>The daemon that runs it and whose end ends it. Null for a plain QEMU guest.</summary>
    public LabLibvirtd? Libvirtd { get; }

    public GuestShell Shell { get; private set; } = null!;

    public Balloon Balloon { get; private set; } = null!;

    /// <summary>The other end of /run/load.port, over which a load reports while the shell stays free.</summary>
    public LineSocket LoadPort { get; private set; } = null!;

    /// <summary>The QMP socket that is left for vmbal.</summary>
    public string QmpSocket => _scratch.PathOf(QemuArguments.BalancerQmpSocket);

    public string AgentSocket => _scratch.PathOf(QemuArguments.AgentSocket);

    /// <summary>The kernel's errors, from the serial console, so they can be read when the guest is dead.</summary>
    public string KernelLog
    {
        get
        {
            var path = _scratch.PathOf(QemuArguments.ConsoleFile);
            return File.Exists(path) ? File.ReadAllText(path) : "";
        }
    }

    public string QemuProcessId => Libvirtd?.QemuProcessId(Spec.Name) ?? $"{_qemu!.Id}";

    public int OomKills => OomKill().Count(KernelLog);

    public static Task<LabGuest> BootAsync(GuestSpec spec, CancellationToken cancellation) =>
        BootAsync(spec, libvirtd: null, cancellation);

    public static async Task<LabGuest> BootAsync(GuestSpec spec, LabLibvirtd? libvirtd, CancellationToken cancellation)
    {
        var guest = new LabGuest(spec, libvirtd);
        try
        {
            await guest.StartAsync(cancellation);
            return guest;
        }
        catch (Exception error)
        {
            var evidence = $"{guest._qemu?.Output}\n{guest.KernelLog}".Trim();
            await guest.DisposeAsync();
            if (error is LabException or IOException)
            {
                throw new LabException($"Cannot boot {spec.Name}. {error.Message}\n{evidence}".Trim());
            }

            throw;
        }
    }

    /// <summary>Has the guest reset itself, and returns once QEMU has done so.</summary>
    public async Task ResetAsync(CancellationToken cancellation)
    {
        var resets = Balloon.Resets;
        await Shell.RunAsync("(sleep 0.2; reboot -f) >/dev/null 2>&1 &", cancellation);
        await Patience.UntilAsync($"{Spec.Name} to reset", HasResetAsync, cancellation);

        async Task<bool> HasResetAsync(CancellationToken token)
        {
            await Balloon.ReadSizeAsync(token);
            return Balloon.Resets > resets;
        }
    }

    /// <summary>QEMU holds input back until the guest opens the port, so the shell answers once it is up.</summary>
    public Task WaitForBootAsync(CancellationToken cancellation) => Shell.RunAsync("true", cancellation);

    /// <summary>Sends its QEMU process a signal, such as STOP or CONT.</summary>
    public Task SignalQemuAsync(string signal, CancellationToken cancellation) =>
        ChildProcess.SignalAsync(QemuProcessId, signal, cancellation);

    public async ValueTask DisposeAsync()
    {
        _connections.ForEach(connection => connection.Dispose());
        if (_qemu is not null)
        {
            await _qemu.DisposeAsync();
        }

        _scratch.Dispose();
    }

    private async Task StartAsync(CancellationToken cancellation)
    {
        var kernel = await Kernel.GetAsync(Spec.KernelName, cancellation);
        var dataDisk = await DataDisk.GetAsync(Spec, cancellation);
        await Initramfs.WriteAsync(_scratch.PathOf(QemuArguments.InitramfsFile), Spec, kernel, cancellation);
        await using (var swap = File.Create(_scratch.PathOf(QemuArguments.SwapFile)))
        {
            swap.SetLength(Spec.Swap.Bytes);
        }

        if (Libvirtd is null)
        {
            string[] command =
                [.. Spec.Cgroup?.Entry ?? [], QemuArguments.Program, .. QemuArguments.For(Spec, kernel, dataDisk)];
            _qemu = ChildProcess.Start(command[0], command[1..], _scratch.Root);
        }
        else
        {
            await LabDomain.StartAsync(Libvirtd, Spec, _scratch, kernel, dataDisk, cancellation);
        }

        Balloon = new Balloon(await ConnectAsync(QemuArguments.LabQmpSocket, cancellation), Spec.Memory);
        _connections.Add(Balloon);
        Shell = new GuestShell(await ConnectAsync(QemuArguments.ShellSocket, cancellation));
        LoadPort = await ConnectAsync(QemuArguments.LoadSocket, cancellation);
        await Balloon.NegotiateAsync(cancellation);
        await WaitForBootAsync(cancellation);
    }

    private async Task<LineSocket> ConnectAsync(string name, CancellationToken cancellation)
    {
        var socket = await LineSocket.ConnectAsync(_scratch.PathOf(name), _qemu, cancellation);
        _connections.Add(socket);
        return socket;
    }

    [GeneratedRegex("out of memory.*: Killed process|deadlocked on memory", RegexOptions.IgnoreCase)]
    private static partial Regex OomKill();
}
