using System.Diagnostics;
using System.Globalization;
using System.Net.Sockets;
using System.Text;

namespace Balancer.Elastic;

/// <summary>Follows the price that vmbal's agent publishes, and the kernel's own signals.</summary>
public sealed class MemorySeverity : IMemorySeverity, IDisposable
{
    internal static readonly TimeSpan Period = TimeSpan.FromMilliseconds(250);

    private const string NiceVariable = "VMBAL_MEMORY_NICE";
    private const int LeastNice = -20;
    private const int MostNice = 19;

    /// <summary>As in Linux's processor scheduler.</summary>
    private const double FactorPerNice = 1.25;

    private readonly Lock _lock = new();
    private readonly double _factor;
    private readonly string _root;
    private readonly TimeProvider _time;
    private readonly ITimer _timer;
    private Socket? _socket;
    private Severity _current;
    private Severity _announced;
    private bool _isDisposed;

    /// <summary>Takes its nice value from VMBAL_MEMORY_NICE, or 0.</summary>
    public MemorySeverity()
        : this(NiceFromEnvironment())
    {
    }

    /// <summary>Starts to follow the price.</summary>
    /// <param name="nice">From -20 to 19. Each step makes memory a quarter dearer to this application.</param>
    public MemorySeverity(int nice)
        : this(nice, root: "", TimeProvider.System)
    {
    }

    internal MemorySeverity(int nice, string root, TimeProvider time)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(nice, LeastNice);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(nice, MostNice);
        (_factor, _root, _time) = (Math.Pow(FactorPerNice, nice), root, time);
        _current = _announced = Read();
        _timer = time.CreateTimer(_ => Refresh(), state: null, Period, Period);
    }

    /// <inheritdoc/>
    public event EventHandler<Severity>? Changed;

    /// <inheritdoc/>
    public Severity Current
    {
        get
        {
            lock (_lock)
            {
                return _current;
            }
        }
    }

    /// <inheritdoc/>
    public void Ask(Guid holder, long heldBytes, long wantedBytes, double secondsSaved)
    {
        var request = new DemandMessage(holder.ToString("N"), heldBytes, wantedBytes, secondsSaved / _factor);
        lock (_lock)
        {
            if (!_current.FromAgent || _isDisposed)
            {
                return;
            }

            try
            {
                _socket ??= new Socket(AddressFamily.Unix, SocketType.Dgram, default) { Blocking = false };
                var agent = new UnixDomainSocketEndPoint(_root + DemandMessage.SocketPath);
                _socket.SendTo(Encoding.ASCII.GetBytes(request.ToString()), agent);
            }
            catch (SocketException)
            {
                // The agent is restarting or busy, and the next request says the same.
            }
        }
    }

    /// <summary>Stops following the price.</summary>
    public void Dispose()
    {
        _timer.Dispose();
        lock (_lock)
        {
            _isDisposed = true;
            _socket?.Dispose();
        }
    }

    private static int NiceFromEnvironment() => Environment.GetEnvironmentVariable(NiceVariable) switch
    {
        null or "" => 0,
        var text when int.TryParse(text, CultureInfo.InvariantCulture, out var nice)
            && nice is >= LeastNice and <= MostNice => nice,
        _ => throw new FormatException($"{NiceVariable} must be a whole number from {LeastNice} to {MostNice}."),
    };

    private static bool IsNews(Severity before, Severity now) =>
        now.PricePerGiB > before.PricePerGiB * 2
        || now.PricePerGiB < before.PricePerGiB / 2
        || now.ShrinkBytes > 0 != before.ShrinkBytes > 0;

    private void Refresh()
    {
        var severity = Read();
        lock (_lock)
        {
            _current = severity;
            if (_isDisposed || !IsNews(_announced, severity))
            {
                return;
            }

            _announced = severity;
        }

        foreach (var handler in Delegate.EnumerateInvocationList(Changed))
        {
            try
            {
                handler(this, severity);
            }
            catch (Exception error)
            {
                // On a timer's thread it would end the process, and just when memory is short.
                Trace.TraceError($"A handler of {nameof(IMemorySeverity)}.{nameof(Changed)} failed: {error}");
            }
        }
    }

    /// <summary>The agent sees the whole guest, so the limit of this process's cgroup counts beside it.</summary>
    private Severity Read()
    {
        var memory = KernelMemory.Read(_root);
        var room = Scarcity.RoomIn(memory);
        var price = Scarcity.PriceOf(room, Scarcity.MarginOf(memory), Scarcity.AssumedPagingPrice);
        var severity = SeverityFile.TryRead(_root, _time.GetUtcNow()) is { } told
            ? told with
            {
                PricePerGiB = Math.Max(told.PricePerGiB, memory.IsOfCgroup ? price : 0),
                RoomBytes = Math.Min(told.RoomBytes, room),
            }
            : new Severity { PricePerGiB = Math.Max(price, Scarcity.PriceOfStall(memory)), RoomBytes = room };
        return severity with { PricePerGiB = severity.PricePerGiB * _factor };
    }
}
