using System.IO.MemoryMappedFiles;
using System.Runtime.Versioning;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Elastic;

/// <summary>
/// A file that is worked through in panels, of which as many stay in memory as fit. It is for one thread at a time.
/// </summary>
[SupportedOSPlatform("linux")]
public sealed class PanelSet : IDisposable
{
    /// <summary>The kernel moves single pages for other reasons than shortage.</summary>
    private const double LeastLossInPanels = 0.02;

    /// <summary>Looking at the resident size may take one part in this many of the time.</summary>
    private const int WorkPerLook = 100;

    private readonly TimeProvider _time = TimeProvider.System;
    private readonly Dictionary<int, Panel> _mapped = [];
    private readonly Guid _holder = Guid.NewGuid();
    private readonly PanelDemand _demand = new();
    private readonly IMemorySeverity _severity;
    private readonly MemorySeverity? _ownSeverity;
    private readonly SafeFileHandle _file;
    private readonly SafeFileHandle _pagemap;
    private readonly MemoryMappedFile _map;
    private readonly MemoryMappedFileAccess _access;
    private readonly PanelBudget _budget;
    private readonly PanelPolicy _policy;
    private readonly long _fileBytes;
    private readonly int _panelBytes;
    private long _uses;
    private long _nextLook;
    private TimeSpan? _heededAt;
    private int _lastUsed = -1;
    private int? _prefetched;

    /// <summary>Opens a file that exists and is not empty, and follows a severity of its own.</summary>
    /// <param name="path">The file. Nothing may shorten it while it is open.</param>
    /// <param name="panelBytes">A multiple of the page size. The last panel may be shorter.</param>
    /// <param name="policy">Which panel makes way for another.</param>
    /// <param name="writable">Whether <see cref="Write"/> is allowed.</param>
    public PanelSet(string path, int panelBytes, PanelPolicy policy, bool writable = false)
        : this(path, panelBytes, policy, writable, severity: null)
    {
    }

    internal PanelSet(string path, int panelBytes, PanelPolicy policy, bool writable, IMemorySeverity? severity)
    {
        if (panelBytes <= 0 || panelBytes % Environment.SystemPageSize != 0)
        {
            throw new ArgumentException($"It must be a multiple of {Environment.SystemPageSize}.", nameof(panelBytes));
        }

        (_panelBytes, _policy) = (panelBytes, policy);
        _access = writable ? MemoryMappedFileAccess.ReadWrite : MemoryMappedFileAccess.Read;
        _file = File.OpenHandle(path, FileMode.Open, writable ? FileAccess.ReadWrite : FileAccess.Read);
        try
        {
            _fileBytes = RandomAccess.GetLength(_file) is > 0 and var length
                ? length
                : throw new IOException($"{path} is empty.");
            Count = checked((int)((_fileBytes + panelBytes - 1) / panelBytes));
            _map = MemoryMappedFile.CreateFromFile(_file, null, 0, _access, HandleInheritability.None, leaveOpen: true);
            _pagemap = File.OpenHandle("/proc/self/pagemap");
            _severity = severity ?? (_ownSeverity = new MemorySeverity());
        }
        catch
        {
            _pagemap?.Dispose();
            _map?.Dispose();
            _file.Dispose();
            throw;
        }

        _budget = new PanelBudget(Count);
    }

    /// <summary>The number of panels in the file.</summary>
    public int Count { get; }

    /// <summary>The number of them that are mapped now.</summary>
    public int MappedCount => _mapped.Count;

    private TimeSpan Now => _time.GetElapsedTime(startingTimestamp: 0);

    private long MissingBytes => (long)(_demand.Panels - _mapped.Count) * _panelBytes;

    /// <summary>Hands a panel to a callback, which may use other panels too.</summary>
    public void Read(int index, Action<ReadOnlySpan<byte>> read) => Use(index, panel => read(panel.Bytes));

    /// <summary>The same for changing it. Changes are on the disk before the panel is unmapped.</summary>
    public void Write(int index, Action<Span<byte>> write)
    {
        if (_access != MemoryMappedFileAccess.ReadWrite)
        {
            throw new InvalidOperationException("The panel set was not opened as writable.");
        }

        Use(index, panel =>
        {
            panel.IsDirty = true;
            write(panel.Bytes);
        });
    }

    /// <summary>Puts all changes on the disk.</summary>
    public void Flush()
    {
        foreach (var panel in _mapped.Values)
        {
            panel.Flush();
        }
    }

    /// <summary>Flushes and closes the file.</summary>
    public void Dispose()
    {
        if (_mapped.Values.Any(panel => panel.Users > 0))
        {
            throw new InvalidOperationException("A panel is still in use.");
        }

        Flush();
        IDisposable[] parts = [.. _mapped.Values, _map, _pagemap, _file];
        Array.ForEach(parts, part => part.Dispose());
        _mapped.Clear();
        _ownSeverity?.Dispose();
    }

    private void Use(int index, Action<Panel> work)
    {
        ObjectDisposedException.ThrowIf(_file.IsClosed, this);
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(index, Count);
        _budget.NoteUse();
        HeedSeverity();
        if (_time.GetTimestamp() >= _nextLook || _mapped.GetValueOrDefault(index)?.HasLostFirstPage(_pagemap) == true)
        {
            LookForShortage();
        }

        var isNew = !_mapped.ContainsKey(index);
        var panel = _mapped.GetValueOrDefault(index) ?? Map(index);

        // The next panel is read while this one is worked on, if the last step was to a neighbour.
        if (Math.Abs(index - _lastUsed) == 1)
        {
            Prefetch(index + (index - _lastUsed));
        }

        (panel.LastUse, _lastUsed) = (++_uses, index);
        panel.Users++;
        try
        {
            work(panel);
        }
        finally
        {
            panel.Users--;
        }

        // Only what was seen resident can be missed later.
        if (isNew)
        {
            panel.Look(_pagemap);
        }
    }

    /// <summary>Makes way for a balloon before the kernel takes panels blindly, and asks for what it misses.</summary>
    private void HeedSeverity()
    {
        if (Now - _heededAt < MemorySeverity.Period)
        {
            return;
        }

        _heededAt = Now;
        if (_severity.Current.ShrinkBytes is > 0 and var shrink
            && shrink - KernelMemory.Read(root: "").Free is > 0 and var lacking)
        {
            _budget.NoteShortage(_mapped.Count, (double)lacking / _panelBytes);
            UnmapDownTo(_budget.Capacity, FirstToGo);
        }

        _severity.Ask(_holder, (long)_mapped.Count * _panelBytes, MissingBytes, _demand.SecondsLost(Now));
    }

    private void LookForShortage()
    {
        var started = _time.GetTimestamp();
        foreach (var panel in _mapped.Values)
        {
            panel.Look(_pagemap);
        }

        _nextLook = started + ((_time.GetTimestamp() - started) * WorkPerLook);
        var panelsLost = (double)_mapped.Values.Sum(panel => panel.LostBytes) / _panelBytes;
        if (panelsLost > LeastLossInPanels)
        {
            _budget.NoteShortage(_mapped.Count, panelsLost);
            UnmapDownTo(_budget.Capacity, panel => panel.LostBytes);
        }
    }

    private Panel Map(int index)
    {
        var started = Now;
        if (_mapped.Count >= _budget.Capacity)
        {
            var (memory, severity) = (KernelMemory.Read(root: ""), _severity.Current);
            var isFree = memory.Free - severity.ShrinkBytes > Scarcity.MarginOf(memory) + _panelBytes;
            var price = severity.PricePerGiB * Math.Max(MissingBytes, _panelBytes) / Scarcity.BytesPerGiB;
            if (isFree || (severity.ShrinkBytes == 0 && (MissingBytes == 0 || _demand.SecondsLost(Now) >= price)))
            {
                _budget.Probe(isFree);
            }
        }

        UnmapDownTo(_budget.Capacity - 1, FirstToGo);
        var (offset, length) = Extent(index);
        Prefetch(index);
        var panel = _mapped[index] = new Panel(_map.CreateViewAccessor(offset, length, _access), length);
        panel.Load();
        _demand.NoteLoad(index, Now - started);
        return panel;
    }

    /// <summary>One panel is read ahead at most, so that wrong guesses cannot push the kept ones out.</summary>
    private void Prefetch(int index)
    {
        if (index < 0 || index >= Count || index == _prefetched || _mapped.ContainsKey(index))
        {
            return;
        }

        if (_prefetched is { } unused && !_mapped.ContainsKey(unused))
        {
            Uncache(unused);
        }

        var (offset, length) = Extent(index);
        Libc.Prefetch(_file, offset, length);
        _prefetched = index;
    }

    private long FirstToGo(Panel panel) => _policy == PanelPolicy.MostRecentlyUsed ? panel.LastUse : -panel.LastUse;

    private void UnmapDownTo(int count, Func<Panel, long> firstToGo)
    {
        var unused = _mapped.Where(pair => pair.Value.Users == 0).OrderByDescending(pair => firstToGo(pair.Value));
        foreach (var (index, panel) in unused.Take(_mapped.Count - count).ToList())
        {
            panel.Flush();
            panel.Dispose();
            _mapped.Remove(index);
            Uncache(index);
        }
    }

    /// <summary>Left in the page cache, its pages would push out those of the panels that are kept.</summary>
    private void Uncache(int index)
    {
        var (offset, length) = Extent(index);
        Libc.Uncache(_file, offset, length);
        _prefetched = _prefetched == index ? null : _prefetched;
    }

    private (long Offset, int Length) Extent(int index)
    {
        var offset = (long)index * _panelBytes;
        return (offset, (int)Math.Min(_panelBytes, _fileBytes - offset));
    }
}
