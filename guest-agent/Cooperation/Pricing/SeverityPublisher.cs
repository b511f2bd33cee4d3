using System.Net.Sockets;
using System.Runtime.Versioning;
using System.Text;
using Balancer.Agent.Linux.Vitals;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Elastic;
using static System.IO.UnixFileMode;

namespace Balancer.Agent.Cooperation.Pricing;

/// <summary>
/// Publishes the price of memory in a file, warns of pressure on one socket, and takes applications' demands from
/// another. It has a thread of its own and never waits for an application.
/// </summary>
internal sealed class SeverityPublisher : IDisposable
{
    private const int MostDatagramsPerStep = 256;
    private const UnixFileMode ReadableByAll = UserRead | UserWrite | GroupRead | OtherRead;

    /// <summary>The stall at which systemd's own watch fires by default.</summary>
    private const double PressingStall = 0.1;

    /// <summary>A guest that is this near its largest size has its own memory.</summary>
    private const double WholeShare = 0.99;

    private static readonly TimeSpan TermsLifetime = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private readonly DemandBook _demands = new();
    private readonly AutoResetEvent _bell = new(initialState: false);
    private readonly Socket _socket = new(AddressFamily.Unix, SocketType.Dgram, default) { Blocking = false };
    private readonly PressureSocket _pressure;
    private readonly MemoryReader _levels;
    private readonly string _root;
    private readonly TimeProvider _time;
    private readonly Thread _thread;
    private (HostTerms Terms, TimeSpan At) _told;
    private GuestReport? _report;
    private ByteSize _unused;
    private ByteSize _held;
    private ByteSize _largestSize;
    private volatile bool _isStopping;

    /// <param name="root">The directory that holds run and proc.</param>
    [SupportedOSPlatform("linux")]
    public SeverityPublisher(string root, TimeProvider time)
    {
        (_root, _time) = (root, time);
        var socketPath = root + DemandMessage.SocketPath;
        File.Delete(socketPath);
        _socket.Bind(new UnixDomainSocketEndPoint(socketPath));
        File.SetUnixFileMode(socketPath, ReadableByAll | GroupWrite | OtherWrite);
        _pressure = new PressureSocket(root);
        _levels = new MemoryReader(root, readsPerRefresh: 40);
        _thread = new Thread(Run) { IsBackground = true };
        _thread.Start();
    }

    private TimeSpan Now => _time.GetElapsedTime(startingTimestamp: 0);

    public void Accept(HostTerms terms)
    {
        lock (_lock)
        {
            _told = (terms, Now);
        }

        _bell.Set();
    }

    /// <summary>Takes the report's curve for the price, and adds the applications' demand to it.</summary>
    public GuestReport Complete(GuestReport report)
    {
        lock (_lock)
        {
            var demand = _demands.Total(Now, report.Size, _unused);
            _largestSize = _largestSize.AtLeast(report.Size);

            // The host announces a shrink only to a guest that holds something, and listeners do not say how much.
            var held = demand.Held.AtLeast(ByteSize.FromPages(_pressure.Listeners));
            (_report, _held) = (report, held);
            return report with { Elastic = demand with { Held = held } };
        }
    }

    public void Dispose()
    {
        _isStopping = true;
        _bell.Set();
        _thread.Join();
        _socket.Dispose();
        _pressure.Dispose();
        _levels.Dispose();
        _bell.Dispose();
        File.Delete(_root + SeverityFile.FullPath);
    }

    [SupportedOSPlatform("linux")]
    private void Run()
    {
        while (!_isStopping)
        {
            try
            {
                ReadDemands();
                var severity = Appraise();
                var isStalling = _report?.StallShare >= PressingStall;
                _pressure.Step(Now, isUnderPressure: severity.ShrinkBytes > 0 || severity.RoomBytes < 0 || isStalling);
                Write(severity);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or SocketException)
            {
                // With /run full the file grows old, and applications turn to the kernel's signals.
            }

            _bell.WaitOne(MemorySeverity.Period);
        }
    }

    private void ReadDemands()
    {
        Span<byte> datagram = stackalloc byte[DemandMessage.MostBytes];
        for (var count = 0; count < MostDatagramsPerStep; count++)
        {
            var length = _socket.Receive(datagram, SocketFlags.None, out var error);
            if (error == SocketError.WouldBlock)
            {
                return;
            }

            lock (_lock)
            {
                _demands.Note(Now, Encoding.ASCII.GetString(datagram[..length]));
            }
        }
    }

    private Severity Appraise()
    {
        var memory = KernelMemory.OfMachine(_root);

        // A balloon counts as overhead here, which leaves the distance between size and floor as it is.
        var levels = _levels.Read(balloon: ByteSize.Zero);
        lock (_lock)
        {
            var terms = Now - _told.At < TermsLifetime ? _told.Terms : default;
            _unused = new ByteSize(Math.Max(memory.Free - Scarcity.MarginOf(memory), 0));
            var isSqueezed = terms.Shrink > ByteSize.Zero || _report?.Size < _largestSize * WholeShare;
            return GuestPrice.Of(memory, levels, terms, _report, isSqueezed) with { HeldByAllBytes = _held.Bytes };
        }
    }

    /// <summary>Renaming keeps a reader from seeing half of it.</summary>
    [SupportedOSPlatform("linux")]
    private void Write(Severity severity)
    {
        var path = _root + SeverityFile.FullPath;
        var draft = $"{path}.new";
        File.Delete(draft);

        // Made private, so that no application can get a lock on it first.
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            UnixCreateMode = UserRead | UserWrite,
            BufferSize = 0,
        };
        using (var file = new FileStream(draft, options))
        {
            file.Write(Encoding.ASCII.GetBytes(SeverityFile.Format(severity)));
        }

        File.SetUnixFileMode(draft, ReadableByAll);
        File.Move(draft, path, overwrite: true);
    }
}
