using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Balancer.Agent.Link;
using Balancer.Agent.Linux.Kernel;
using Balancer.Protocol.Channels;
using Microsoft.Win32.SafeHandles;
using static Balancer.Agent.Linux.Kernel.Libc;

namespace Balancer.Agent.Linux.Channels;

/// <summary>Virtio-serial and vsock on Linux.</summary>
/// <param name="root">Where sys and dev are.</param>
/// <param name="time">Paces the wait for a host.</param>
/// <param name="log">Hears that the port has no host.</param>
internal sealed class LinuxHostChannels(string root, TimeProvider time, Action<string> log) : IHostChannels
{
    private const int StreamSocket = 1;
    private const int AccessDenied = 13;

    private static readonly TimeSpan HostCheckInterval = TimeSpan.FromSeconds(1);

    private bool _lacksVsock;

    public async Task<Stream?> OpenSerialAsync(CancellationToken cancellation)
    {
        if (FindPort() is not { } path)
        {
            return null;
        }

        var port = Own(Open(path, ReadWrite | NonBlocking | CloseOnExec), $"open the port {path}");
        try
        {
            // With no host, poll returns at once and so cannot wait for one; a read then gives 0. Any byte that
            // this read takes is older than our handshake. The port stays open, as each open is an event to QEMU.
            var stale = new byte[1];
            for (var checks = 0; Read(port, stale, stale.Length) == 0; checks++)
            {
                if (checks == 0)
                {
                    log($"waiting for the host on {path}");
                }

                await Task.Delay(HostCheckInterval, time, cancellation);
            }

            return new DescriptorStream(port);
        }
        catch
        {
            port.Dispose();
            throw;
        }
    }

    public async Task<Stream?> DialVsockAsync(CancellationToken cancellation)
    {
        // Each request for a missing socket family has the kernel run modprobe.
        if (_lacksVsock && !Path.Exists(Path.Combine(root, "dev/vsock")))
        {
            return null;
        }

        var descriptor = Socket(Vsock.Family, StreamSocket | NonBlocking | CloseOnExec, 0);
        _lacksVsock = descriptor < 0 && Marshal.GetLastPInvokeError() == FamilyNotSupported;
        if (_lacksVsock)
        {
            return null;
        }

        var socket = Own(descriptor, "make a vsock socket");
        if (!TryBindAsRoot(socket))
        {
            var isDenied = Marshal.GetLastPInvokeError() == AccessDenied;
            socket.Dispose();
            return isDenied ? throw new IOException("there is no virtio-serial port, and vsock needs root") : null;
        }

        var host = new VsockAddress(Vsock.Family, 0, Vsock.Port, Vsock.HostCid, 0);
        if (Connect(socket, host, Unsafe.SizeOf<VsockAddress>()) < 0 && Marshal.GetLastPInvokeError() != InProgress)
        {
            socket.Dispose();
            return null;
        }

        // The kernel gives up on a connection after two seconds, so this wait is short.
        var stream = new DescriptorStream(socket);
        await stream.WritableAsync(CancellationToken.None);

        // A refused socket polls as writable too; only a connected one takes a write.
        if (Write(socket, [], 0) == 0)
        {
            return stream;
        }

        await stream.DisposeAsync();
        return null;
    }

    /// <summary>The port's device, by the kernel's own name for it, which needs no udev.</summary>
    internal string? FindPort() => KernelFile.Directories(Path.Combine(root, "sys/class/virtio-ports"))
        .Where(port => KernelFile.TryReadText($"{port}/name")?.TrimEnd('\n') == IHostChannels.PortName)
        .Select(port => Path.Combine(root, "dev", Path.GetFileName(port)))
        .FirstOrDefault();

    // The host takes a privileged port as proof of root. It varies, as the host may still hold the last connection.
    private static bool TryBindAsRoot(SafeFileHandle socket)
    {
        var port = (uint)Random.Shared.NextInt64(Vsock.LastPrivilegedPort / 2, Vsock.LastPrivilegedPort) + 1;
        var address = new VsockAddress(Vsock.Family, 0, port, Vsock.AnyCid, 0);
        return Bind(socket, address, Unsafe.SizeOf<VsockAddress>()) == 0;
    }
}
