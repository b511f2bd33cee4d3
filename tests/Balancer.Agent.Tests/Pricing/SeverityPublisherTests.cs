using System.Net.Sockets;
using System.Runtime.Versioning;
using System.Text;
using Balancer.Agent.Cooperation.Pricing;
using Balancer.Agent.Tests.Vitals;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Agent.Tests.Pricing;

[SupportedOSPlatform("linux")]
public sealed class SeverityPublisherTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private static readonly GuestReport Report =
        new() { Size = FromMiB(1000), Overhead = FromMiB(50), Floor = FromMiB(80), Uptime = TimeSpan.Zero };

    private readonly KernelTree _tree = new KernelTree()
        .With("proc/meminfo", """
            MemTotal: 1024000 kB
            MemFree: 1024 kB
            MemAvailable: 819200 kB
            Active(file): 1000000 kB
            SwapFree: 1024000 kB
            """)
        .With($"{SeverityFile.Folder}/lock", "");

    public void Dispose() => _tree.Dispose();

    [Fact]
    public void TheHostsTermsReachAnApplication_AndItsDemandTheReport_WhateverElseIsSent()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs Unix datagrams.");
        using var publisher = new SeverityPublisher(_tree.Root, TimeProvider.System);
        using var application = new MemorySeverity(nice: 0, _tree.Root, TimeProvider.System);
        using var stranger = new Socket(AddressFamily.Unix, SocketType.Dgram, default);
        foreach (var junk in (string[])["", "a 1 1 NaN", "a -1 1 1", "\0\0", new string('9', 60_000)])
        {
            var address = new UnixDomainSocketEndPoint(_tree.Root + DemandMessage.SocketPath);
            stranger.SendTo(Encoding.ASCII.GetBytes(junk), address);
        }

        var expected = new ElasticDemand(Report.Size, FromMiB(2), FromMiB(3), 0.25);
        Assert.True(SpinWait.SpinUntil(
            () =>
            {
                publisher.Accept(new HostTerms(PricePerGiB: 7, Shrink: FromMiB(100)));
                application.Ask(Guid.Empty, 2 << 20, 3 << 20, 0.25);
                return application.Current is { PricePerGiB: 7, ShrinkBytes: 100 << 20, RoomBytes: 650 << 20 }
                    && publisher.Complete(Report).Elastic == expected;
            },
            Patience));
    }

    [Fact]
    public void AListenerForPressure_MakesTheHostAnnounceAShrink_AndHearsOfIt()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "It needs Unix datagrams.");
        using var publisher = new SeverityPublisher(_tree.Root, TimeProvider.System);
        using var listener = new Socket(AddressFamily.Unix, SocketType.Stream, default);
        listener.Connect(new UnixDomainSocketEndPoint(_tree.Root + PressureSocket.FullPath));
        Assert.True(SpinWait.SpinUntil(() => publisher.Complete(Report).Elastic?.Held > Zero, Patience));
        Assert.Equal(0, listener.Available);

        publisher.Accept(new HostTerms(PricePerGiB: 0, Shrink: FromMiB(100)));

        Assert.True(listener.Poll(Patience, SelectMode.SelectRead));
        Assert.Equal(1, listener.Receive(new byte[1]));
    }

    [Fact]
    public void Demands_AreBounded_AndLapse()
    {
        var book = new DemandBook();
        for (var holder = 0; holder < 1000; holder++)
        {
            book.Note(TimeSpan.Zero, $"{holder} 1 {1L << 40} 1e300");
        }

        var bounded = new ElasticDemand(Report.Size, new ByteSize(DemandBook.MostHolders), Report.Size, 1);
        Assert.Equal(bounded, book.Total(TimeSpan.Zero, Report.Size, unused: Zero));
        Assert.Equal(Zero, book.Total(TimeSpan.FromSeconds(6), Report.Size, unused: Zero).Wanted);
    }
}
