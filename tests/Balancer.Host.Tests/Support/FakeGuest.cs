using System.Net.Sockets;
using Balancer.Agent.Link;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Host.Tests.Support;

/// <summary>A guest that uses its working set evenly, and reports on it through the agent's real link.</summary>
internal sealed class FakeGuest : IHostChannels, IAsyncDisposable
{
    private const double ReferencesPerSecond = 10_000;
    private const double SecondsPerMiss = 0.001;

    private static readonly ByteSize Overhead = ByteSize.FromMiB(64);
    private static readonly TimeSpan ReportInterval = TimeSpan.FromSeconds(1);

    private readonly Socket _port = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly CancellationTokenSource _stop = new();
    private readonly ITimer _reporting;
    private readonly Task _running;
    private long _workingSetBytes;

    public FakeGuest(string path, FakeQemu qemu, ByteSize workingSet)
    {
        _port.Bind(new UnixDomainSocketEndPoint(path));
        _port.Listen();
        _workingSetBytes = workingSet.Bytes;
        var link = new HostLink(TimeProvider.System, log: _ => { }, this);
        _reporting = TimeProvider.System.CreateTimer(
            _ => link.Publish(Report(qemu.Actual, WorkingSet, Net)), state: null, TimeSpan.Zero, ReportInterval);
        _running = link.RunAsync(_stop.Token);
    }

    /// <summary>By default there is enough for it to lend all that it can spare.</summary>
    public ByteSize SwapFree { get; set; } = ByteSize.FromGiB(64);

    public long OomKills { get; set; }

    private SafetyNet Net => new() { SwapFree = SwapFree, Anonymous = ByteSize.Zero, OomKills = OomKills };

    private ByteSize WorkingSet => new(Interlocked.Read(ref _workingSetBytes));

    /// <summary>Changes its working set, and reports that at once.</summary>
    public void Use(ByteSize workingSet)
    {
        Interlocked.Exchange(ref _workingSetBytes, workingSet.Bytes);
        _reporting.Change(TimeSpan.Zero, ReportInterval);
    }

    public async Task<Stream?> OpenSerialAsync(CancellationToken cancellation) =>
        new NetworkStream(await _port.AcceptAsync(cancellation), ownsSocket: true);

    public Task<Stream?> DialVsockAsync(CancellationToken cancellation) => Task.FromResult<Stream?>(null);

    public async ValueTask DisposeAsync()
    {
        await _reporting.DisposeAsync();
        await _stop.CancelAsync();
        await _running;
        _port.Dispose();
    }

    private static GuestReport Report(ByteSize size, ByteSize workingSet, SafetyNet net)
    {
        // The pace is what one second holds at the present size, so the curve scales with it.
        var missRatio = Math.Max(0, 1 - ((size - Overhead) / workingSet));
        var usefulShare = 1 / (1 + (ReferencesPerSecond * missRatio * SecondsPerMiss));
        var pace = ReferencesPerSecond * usefulShare;
        return new GuestReport
        {
            Size = size,
            Overhead = Overhead,
            Floor = Overhead,
            Net = net,
            Free = ByteSize.Max(size - Overhead - workingSet, ByteSize.Zero),
            Uptime = TimeSpan.FromHours(1) + TimeSpan.FromMilliseconds(Environment.TickCount64),
            StallShare = 1 - usefulShare,
            Measurement = new Measurement
            {
                Curve = new MissCurve([new(ByteSize.Zero, pace), new(workingSet, 0)]),
                Price = new MissPrice(usefulShare, pace * missRatio, SecondsPerMiss, SecondsPerMiss),
                WorkingSet = workingSet,
                Confidence = 1,
                ReferencesPerSecond = pace,
            },
        };
    }
}
