using System.Net.Sockets;
using System.Runtime.Versioning;
using Balancer.Agent.Cooperation.Pricing;
using Balancer.Agent.Tests.Vitals;
using Balancer.Elastic;

namespace Balancer.Agent.Tests.Pricing;

/// <summary>Listeners behave as systemd's docs/MEMORY_PRESSURE.md says.</summary>
[SupportedOSPlatform("linux")]
public sealed class PressureSocketTests : IDisposable
{
    private readonly KernelTree _tree = new KernelTree().With($"{SeverityFile.Folder}/lock", "");
    private readonly List<Socket> _sockets = [];
    private readonly PressureSocket _pressure;

    public PressureSocketTests()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs Unix file modes.");
        _pressure = new PressureSocket(_tree.Root);
    }

    public void Dispose()
    {
        _sockets.ForEach(socket => socket.Dispose());
        _pressure.Dispose();
        _tree.Dispose();
    }

    [Fact]
    public void Listener_IsWokenByPressure_AndNotWithoutPause()
    {
        var listener = Connect();
        listener.Send("some 200000 2000000\0"u8);
        _pressure.Step(TimeSpan.Zero, isUnderPressure: false);
        Assert.Equal(0, listener.Available);

        for (var step = 0; step <= 4; step++)
        {
            _pressure.Step(PressureSocket.LeastGap * step / 4, isUnderPressure: true);
        }

        Assert.Equal(2, listener.Available);
    }

    [Fact]
    public void Listeners_AreBounded_NeedNeverRead_AndMakeWayWhenTheyLeave()
    {
        for (var count = 0; count < PressureSocket.MostListeners + 5; count++)
        {
            Connect();
            _pressure.Step(TimeSpan.Zero, isUnderPressure: false);
        }

        Assert.Equal(PressureSocket.MostListeners, _pressure.Listeners);
        _sockets[1..].ForEach(socket => socket.Dispose());
        for (var step = 0; step < 1000; step++)
        {
            _pressure.Step(PressureSocket.LeastGap * step, isUnderPressure: true);
        }

        Assert.Equal(1, _pressure.Listeners);
    }

    private Socket Connect()
    {
        _sockets.Add(new Socket(AddressFamily.Unix, SocketType.Stream, default));
        _sockets[^1].Connect(new UnixDomainSocketEndPoint(_tree.Root + PressureSocket.FullPath));
        return _sockets[^1];
    }
}
