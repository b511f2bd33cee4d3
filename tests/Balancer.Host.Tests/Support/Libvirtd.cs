using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;

namespace Balancer.Host.Tests.Support;

/// <summary>The lab's libvirtd as a test fixture, for domains with no operating system.</summary>
public sealed class Libvirtd : IAsyncDisposable
{
    private readonly LabLibvirtd _daemon = new();

    /// <inheritdoc cref="LabLibvirtd.QemuHook"/>
    public string? QemuHook
    {
        get => _daemon.QemuHook;
        init => _daemon.QemuHook = value;
    }

    public string Uri => _daemon.Uri;

    /// <summary>Firmware that only halts, so that a domain costs no time and leaves its devices to the test.</summary>
    public string Firmware => PathOf("halt.rom");

    public string PathOf(string name) => _daemon.PathOf(name);

    public static void WriteFirmware(string path)
    {
        const byte Halt = 0xf4;
        const int SmallestFirmware = 64 * 1024;

        File.WriteAllBytes(path, [.. Enumerable.Repeat(Halt, SmallestFirmware)]);
    }

    /// <summary>Starts the daemon unless it answers already.</summary>
    public async Task StartAsync()
    {
        Array.ForEach(LabLibvirtd.Programs, program => Tools.Require(program));
        await _daemon.StartAsync(Wait.Cancellation);
        if (!File.Exists(Firmware))
        {
            WriteFirmware(Firmware);
            await LabLibvirtd.HandOverAsync(Firmware, Wait.Cancellation);
        }
    }

    /// <summary>Ends the daemon with SIGKILL. Its domains run on.</summary>
    public Task KillAsync() => _daemon.KillAsync(Wait.Cancellation);

    /// <inheritdoc cref="LabLibvirtd.PowerOffAsync"/>
    public Task PowerOffAsync() => _daemon.PowerOffAsync(Wait.Cancellation);

    public Task<string> VirshAsync(params string[] arguments) => _daemon.VirshAsync(arguments, Wait.Cancellation);

    public Task SignalQemuAsync(string domain, string signal) => ChildProcess.RunAsync(
        "sh", ["-c", $"kill -s {signal} {_daemon.QemuProcessId(domain)}"], "", CancellationToken.None);

    /// <summary>Kills the daemon and its domains, and makes it forget them.</summary>
    public Task WipeAsync() => _daemon.WipeAsync(CancellationToken.None);

    public ValueTask DisposeAsync() => _daemon.DisposeAsync();
}
