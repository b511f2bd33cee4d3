using System.Net.Sockets;
using System.Runtime.Versioning;
using Balancer.Elastic;
using static System.IO.UnixFileMode;

namespace Balancer.Agent.Cooperation.Pricing;

/// <summary>
/// systemd's MEMORY_PRESSURE_WATCH protocol: a program connects, and trims itself whenever there is something to read.
/// Any user can connect, so nothing here waits and all of it is bounded.
/// </summary>
internal sealed class PressureSocket : IDisposable
{
    public const string FullPath = $"{SeverityFile.Folder}/pressure";
    public const int MostListeners = 128;

    /// <summary>The window of systemd's own watch, which fires at most once in it.</summary>
    public static readonly TimeSpan LeastGap = TimeSpan.FromSeconds(2);

    private readonly Socket _socket = new(AddressFamily.Unix, SocketType.Stream, default) { Blocking = false };
    private readonly List<Socket> _listeners = [];
    private TimeSpan? _toldAt;

    [SupportedOSPlatform("linux")]
    public PressureSocket(string root)
    {
        File.Delete(root + FullPath);
        _socket.Bind(new UnixDomainSocketEndPoint(root + FullPath));
        File.SetUnixFileMode(root + FullPath, UserRead | UserWrite | GroupRead | GroupWrite | OtherRead | OtherWrite);
        _socket.Listen(MostListeners);
    }

    public int Listeners => _listeners.Count;

    public void Step(TimeSpan now, bool isUnderPressure)
    {
        _listeners.RemoveAll(HasLeft);
        for (var count = 0; count < MostListeners && _socket.Poll(TimeSpan.Zero, SelectMode.SelectRead); count++)
        {
            Admit(_socket.Accept());
        }

        if (isUnderPressure && !(now - _toldAt < LeastGap))
        {
            // One that does not read has its earlier bytes still waiting, so a failure loses nothing.
            _toldAt = now;
            _listeners.ForEach(listener => listener.Send("!"u8, SocketFlags.None, out _));
        }
    }

    public void Dispose()
    {
        _listeners.ForEach(listener => listener.Dispose());
        _socket.Dispose();
    }

    /// <summary>What it sends is a threshold that is meant for the kernel, and is dropped.</summary>
    private static bool HasLeft(Socket listener)
    {
        var length = listener.Receive(stackalloc byte[256], SocketFlags.None, out var error);
        if (length > 0 || error == SocketError.WouldBlock)
        {
            return false;
        }

        listener.Dispose();
        return true;
    }

    private void Admit(Socket listener)
    {
        if (_listeners.Count >= MostListeners)
        {
            listener.Dispose();
            return;
        }

        listener.Blocking = false;
        _listeners.Add(listener);
    }
}
