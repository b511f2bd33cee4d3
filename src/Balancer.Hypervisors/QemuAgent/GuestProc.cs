using Balancer.Core.Observations;
using Balancer.Core.Reports;
using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.QemuAgent;

/// <summary>Reads a fixed few of one Linux guest's files, and gives their meaning.</summary>
/// <remarks>The agent logs each file that it opens, so what seldom changes is seldom read.</remarks>
internal sealed class GuestProc
{
    private const int VisitsPerRefresh = 6;
    private const int NeverOvercommit = 2;

    private long _visits;
    private long? _overcommitMode;
    private long? _overcommitRatio;
    private bool _mayHaveZram;
    private ByteSize? _swapTotal;
    private (TimeSpan Memory, TimeSpan Io, TimeSpan Either)? _stalls;

    public async Task<GuestFiles> ReadAsync(IGuestFileReader guest, CancellationToken cancellation)
    {
        var memory = new ProcText(await guest.ReadAsync("/proc/meminfo", cancellation));
        var swapTotal = memory.Size("SwapTotal:")
            ?? throw new HypervisorException("What qemu-guest-agent gives as /proc/meminfo is not Linux's.");
        var counters = await TryAsync("/proc/vmstat");
        var isRefresh = _visits % VisitsPerRefresh == 0;
        if (isRefresh)
        {
            _overcommitMode = (await TryAsync("/proc/sys/vm/overcommit_memory"))?.Only;
            _overcommitRatio =
                _overcommitMode == NeverOvercommit ? (await TryAsync("/proc/sys/vm/overcommit_ratio"))?.Only : null;
        }

        ByteSize? freeInZram = ByteSize.Zero;
        if (swapTotal > ByteSize.Zero && (isRefresh || _mayHaveZram || swapTotal != _swapTotal))
        {
            var devices = (await TryAsync("/proc/swaps"))?.Lines.Where(IsZram).ToList();
            freeInZram = devices?.Aggregate(freeInZram, (sum, device) => sum + RoomIn(device));
            _mayHaveZram = devices is not [];
        }

        if (isRefresh || _stalls is not null)
        {
            var stalled = (await TryAsync("/proc/pressure/memory"))?.FullStall;
            NoteStalls(stalled, stalled is null ? null : (await TryAsync("/proc/pressure/io"))?.FullStall);
        }

        (_visits, _swapTotal) = (_visits + 1, swapTotal);
        return new GuestFiles
        {
            Net = NetOf(memory, freeInZram, counters?.Figure("oom_kill")),

            // Linux before 5.9 counts those of files alone, under the plain name.
            Refaults = (counters?.Figure("workingset_refault_file") + counters?.Figure("workingset_refault_anon"))
                ?? counters?.Figure("workingset_refault"),
            Stalled = _stalls?.Either,
        };

        async Task<ProcText?> TryAsync(string path)
        {
            try
            {
                return new ProcText(await guest.ReadAsync(path, cancellation));
            }
            catch (AgentRefusedException)
            {
                return null;
            }
        }
    }

    private static bool IsZram(string[] device) => device[0].StartsWith("/dev/zram", StringComparison.Ordinal);

    private static ByteSize? RoomIn(string[] device) => device is [_, _, var size, var used, ..]
        && ProcText.ParseKiB(size) - ProcText.ParseKiB(used) is { Bytes: >= 0 } room
            ? room
            : null;

    /// <summary>A wait for a refault counts in both files, so an interval counts its longer stall.</summary>
    private void NoteStalls(TimeSpan? memoryStall, TimeSpan? ioStall)
    {
        if (memoryStall is not { } memory || ioStall is not { } io)
        {
            _stalls = null;
            return;
        }

        var before = _stalls is { } last && last.Memory <= memory && last.Io <= io ? last : default;
        var added = Math.Max((memory - before.Memory).Ticks, (io - before.Io).Ticks);
        _stalls = (memory, io, before.Either + new TimeSpan(added));
    }

    /// <summary>Null unless all is known that could make a net worthless.</summary>
    private SafetyNet? NetOf(ProcText memory, ByteSize? freeInZram, long? kills)
    {
        var isStrict = _overcommitMode == NeverOvercommit;
        var limit = memory.Size("CommitLimit:");
        if (memory.Size("SwapFree:") - freeInZram is not { } swapFree
            || memory.Size("Active(anon):") + memory.Size("Inactive(anon):") is not { } anonymous
            || _overcommitMode is null
            || (isStrict && (limit is null || _overcommitRatio is null)))
        {
            return null;
        }

        return new SafetyNet
        {
            SwapFree = swapFree.AtLeast(ByteSize.Zero),
            Anonymous = anonymous,
            Committed = memory.Size("Committed_AS:") ?? ByteSize.Zero,
            CommitLimit = isStrict ? limit : null,
            CommitLimitPerByte = (_overcommitRatio ?? 0) / 100.0,
            OomKills = kills,
        };
    }
}
