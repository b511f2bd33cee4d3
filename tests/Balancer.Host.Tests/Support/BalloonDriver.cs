using System.Net.Sockets;
using Balancer.Core.Sizes;

namespace Balancer.Host.Tests.Support;

/// <summary>
/// Plays the guest of a <see cref="TestDomain"/>: it works QEMU's real balloon device through the qtest socket, by
/// the legacy virtio interface. It reaches each target at once, and reports a fixed amount of memory in use.
/// </summary>
internal sealed class BalloonDriver : IAsyncDisposable
{
    public const int PciSlot = 5;
    public const int UsedMiB = 64;
    public const int MajorFaults = 7;

    private const int PagesPerMiB = 256;

    // The device's registers, at the I/O address that this driver gives it.
    private const int Ports = 0xc000;
    private const int GuestFeatures = Ports + 4;
    private const int QueuePage = Ports + 8;
    private const int QueueSelect = Ports + 14;
    private const int QueueNotify = Ports + 16;
    private const int Status = Ports + 18;
    private const int WantedPages = Ports + 20;
    private const int ActualPages = Ports + 24;

    // The statistics queue, in the guest's memory. Every entry of its ring is 0, the one descriptor.
    private const int StatisticsQueue = 2;
    private const int Descriptor = 0x100000;
    private const int AvailableIndex = Descriptor + (128 * 16) + 2;
    private const int UsedIndex = Descriptor + 4096 + 2;
    private const int Sample = 0x110000;
    private const int FigureBytes = 10;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(50);

    private readonly NetworkStream _stream;
    private readonly StreamReader _replies;
    private readonly CancellationTokenSource _stop = new();
    private readonly Task _running;
    private readonly bool _isStuck;
    private readonly bool _takesDeflation;
    private readonly bool _isSilent;
    private volatile int _pages;

    public BalloonDriver(Libvirtd daemon, string domain, bool isStuck = false, bool isSilent = false)
        : this(daemon.PathOf($"{domain}.qtest"), isStuck, isSilent: isSilent)
    {
    }

    /// <param name="isSilent">Whether it sends no statistics, as FreeBSD's driver.</param>
    public BalloonDriver(string qtestSocket, bool isStuck = false, bool takesDeflation = false, bool isSilent = false)
    {
        (_isStuck, _takesDeflation, _isSilent) = (isStuck, takesDeflation, isSilent);
        var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        socket.Connect(new UnixDomainSocketEndPoint(qtestSocket));
        _stream = new NetworkStream(socket, ownsSocket: true);
        _replies = new StreamReader(_stream);
        _running = Task.Run(RunAsync);
    }

    public int SizeMiB => TestDomain.MemoryMiB - (_pages / PagesPerMiB);

    public async ValueTask DisposeAsync()
    {
        await _stop.CancelAsync();
        await _running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _replies.Dispose();
        _stop.Dispose();
    }

    private async Task RunAsync()
    {
        await LoadAsync();
        for (var offered = 0; ; await Task.Delay(Pause, _stop.Token))
        {
            var pages = _isStuck ? 0 : await AskAsync($"inl {WantedPages}");
            await AskAsync($"outl {ActualPages} {pages}");
            _pages = pages;

            if (!_isSilent && await AskAsync($"readw {UsedIndex}") == offered)
            {
                await WriteSampleAsync();
                await AskAsync($"writew {AvailableIndex} {++offered}");
                await AskAsync($"outw {QueueNotify} {StatisticsQueue}");
            }
        }
    }

    private async Task LoadAsync()
    {
        const int FirstBar = 0x10, Command = 4, IoAndBusMaster = 5, StatisticsFeature = 2, DriverReady = 7;
        const int DeflationFeature = 4;

        // A migration skips pages of zeros, and must last long enough to be seen.
        await AskAsync($"memset {ByteSize.FromMiB(16).Bytes} {ByteSize.FromMiB(UsedMiB).Bytes} 1");
        await ConfigureAsync(FirstBar, Ports);
        await ConfigureAsync(Command, IoAndBusMaster);
        await AskAsync($"outl {GuestFeatures} {StatisticsFeature | (_takesDeflation ? DeflationFeature : 0)}");
        await AskAsync($"outw {QueueSelect} {StatisticsQueue}");
        await AskAsync($"outl {QueuePage} {Descriptor / 4096}");
        await AskAsync($"writeq {Descriptor} {Sample}");
        await AskAsync($"writel {Descriptor + 8} {4 * FigureBytes}");
        await AskAsync($"outb {Status} {DriverReady}");
    }

    private async Task ConfigureAsync(int register, int value)
    {
        await AskAsync($"outl 0xcf8 {0x80000000 + (PciSlot << 11) + register}");
        await AskAsync($"outl 0xcfc {value}");
    }

    private async Task WriteSampleAsync()
    {
        const int MajorFaultsTag = 2, FreeTag = 4, TotalTag = 5, AvailableTag = 6;

        var available = ByteSize.FromMiB(SizeMiB - UsedMiB);
        (int Tag, long Value)[] figures =
        [
            (MajorFaultsTag, MajorFaults),
            (FreeTag, (available - ByteSize.FromMiB(1)).Bytes),
            (TotalTag, ByteSize.FromMiB(SizeMiB).Bytes),
            (AvailableTag, available.Bytes),
        ];
        foreach (var (index, (tag, value)) in figures.Index())
        {
            await AskAsync($"writew {Sample + (index * FigureBytes)} {tag}");
            await AskAsync($"writeq {Sample + (index * FigureBytes) + 2} {value}");
        }
    }

    private async Task<int> AskAsync(string command)
    {
        await _stream.WriteAsync(System.Text.Encoding.ASCII.GetBytes($"{command}\n"), _stop.Token);
        return (await _replies.ReadLineAsync(_stop.Token))?.Split(' ') switch
        {
            ["OK"] => 0,
            ["OK", var value] => (int)Convert.ToInt64(value, fromBase: 16),
            _ => throw new IOException($"QEMU did not carry out \"{command}\"."),
        };
    }
}
