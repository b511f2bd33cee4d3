using Balancer.Core.Sizes;
using Balancer.Host.Configuration;

namespace Balancer.Host.Inputs.Pool;

/// <summary>Sizes the pool to what the host can really provide. Not safe for use by two threads at once.</summary>
internal sealed class PoolSizer(HostSensors sensors)
{
    /// <summary>The share of the host's reserve that is kept available. The rest is for its own use.</summary>
    private const double CushionShare = 0.5;

    /// <summary>The share of the reserve by which the host's use may waver without moving the pool.</summary>
    private const double BandShare = 0.125;

    private static readonly TimeSpan ReadInterval = TimeSpan.FromSeconds(1);

    /// <summary>If the host loses this much, the next reading does not wait for that interval.</summary>
    private static readonly ByteSize NotableLoss = ByteSize.FromMiB(64);

    private readonly PressureWatch _pressure = new();
    private readonly SteadyLimit _limit = new();
    private readonly SteadyLimit _merged = new();
    private HostReading? _host;
    private TimeSpan? _readAt;
    private double? _rivalsTarget;
    private bool _yieldsToRival;

    public ProcessWatch Processes { get; } = new(sensors);

    /// <param name="now">Monotonic time, from any origin.</param>
    public PoolOutlook Step(TimeSpan now, HostConfig config, IReadOnlyList<VmFacts> vms)
    {
        // A release is checked in the round in which it is first seen, since that round may give it away.
        if (!(now - _readAt < ReadInterval)
            || Processes.IsOutdated(vms)
            || sensors.ReadAvailable() + NotableLoss < _host?.Available)
        {
            _readAt = now;
            var mayRefill = (_host ?? sensors.ReadHost([])) is { RefillsHugePages: true };
            var pool = config.PoolSize is null ? _limit.Size?.AtLeast(ByteSize.Zero) : null;
            _limit.Shift(Processes.Read(now, vms, pool, mayRefill));
            if (sensors.ReadHost(Processes.ProcessIds) is { } host)
            {
                _host = host;
                _rivalsTarget = vms.Min(vm => vm.Polled.Reading?.RivalsTarget);
                Follow(now, host, config);
            }
        }

        return Describe(config, vms.Total(vm => vm.FullSize ?? ByteSize.Zero));
    }

    private void Follow(TimeSpan now, HostReading host, HostConfig config)
    {
        // A host that is nearly all huge pages could never keep a large host's reserve available.
        var reserve = HostMemory.Reserve(host.Usable.AtMost(host.Total.Beyond(host.HugePages)));
        _pressure.Observe(now, host, isLow: host.Available.AtMost(host.Limit?.Available ?? host.Available) < reserve);
        var cushion = _pressure.Onset is null ? reserve * CushionShare : reserve;
        var spare = Available(host, config.CountsZfsCacheAsFree) - cushion;

        // Past its target pvestatd drives the VMs that are its own to their minimums. It counts ZFS's cache as used.
        var belowRivalsTarget = host.Available - (host.Total * (1 - _rivalsTarget));
        _yieldsToRival = belowRivalsTarget < spare;
        spare = spare.AtMost(belowRivalsTarget ?? spare);

        // Shrinking a VM adds to the one term what it takes from the other, so the limit does not chase itself.
        var room = Processes.Provided + spare;

        // A size that was set may count on guests never touching all they have. It yields only to a real shortage.
        var isDefault = config.PoolSize is null;
        if (isDefault || spare < ByteSize.Zero)
        {
            _limit.FallTo(room, reserve * BandShare);
        }

        var isAmple = spare > reserve * BandShare * 2;
        _limit.RiseTo(now, isDefault || !isAmple ? room : Processes.Sizes + spare, reserve * BandShare);
        _merged.FallTo(host.Merged, reserve * BandShare);
        _merged.RiseTo(now, host.Merged, reserve * BandShare);
    }

    private ByteSize Available(HostReading host, bool countsZfsCache)
    {
        // A cache that the host swaps to keep is not free. What it has taken since then still is.
        var kept = host.ZfsCacheMinimum.AtLeast(_pressure.Onset?.ZfsCache ?? ByteSize.Zero);
        var available = host.Available + (countsZfsCache ? host.ZfsCache?.Beyond(kept) : null).GetValueOrDefault();

        // Without the holes, each shrink would lower what the processes hold and add nothing, and so force another.
        return available.AtMost(host.Limit?.Available ?? available) + host.HugePageHoles;
    }

    private PoolOutlook Describe(HostConfig config, ByteSize fullSizes)
    {
        var total = _host?.Usable ?? HostMemory.ReadTotal();

        // The VMs count a merged page many times, so the pool must too. The room takes it back if the pages part.
        var merged = (config.FollowsHost ? _merged.Size : null).GetValueOrDefault().AtLeast(ByteSize.Zero);
        var nominal = config.PoolSize ?? (HostMemory.DefaultPool(total) + merged.RoundedDown());
        var accounted = nominal - Processes.Unreleased.RoundedUp();
        var limit = config.FollowsHost ? _limit.Size?.RoundedDown() : null;
        var size = accounted.AtMost(limit ?? accounted).AtLeast(SizeArithmetic.Grain);
        var cause = (limit < accounted, _pressure.Onset) switch
        {
            (true, not null) => "the host has been swapping or stalling",
            (true, null) when _yieldsToRival =>
                $"Proxmox balloons some VMs itself, and squeezes them once the host uses over {_rivalsTarget:0%}",
            (true, null) => "the host needs the rest for its programs, caches, huge pages and QEMU",
            _ => size < nominal ? "shrinking some VM did not free its memory" : null,
        };

        List<string> warnings = [];
        if (cause is not null && size < fullSizes)
        {
            warnings.Add($"The pool is below its {nominal}: {cause}.");
        }

        if (config.PoolSize > total)
        {
            warnings.Add($"The pool of {nominal} is larger than the host's {total} of memory.");
        }

        var source = _host?.Limit is null ? "host's" : "cgroup's";
        var saved = merged > ByteSize.Zero ? ", plus what KSM saves" : "";
        var origin = config.PoolSize is null ? $"The {source} {total} less a reserve{saved}." : "As set.";

        // A cgroup may forbid swap.
        var swap = _host is { Limit: null } ? _host.SwapFree : ByteSize.Zero;
        return new PoolOutlook(size, nominal)
        {
            Reason = cause is null ? origin : $"Lowered from {nominal}: {cause}.",
            Warnings = warnings,
            Host = _host,
            CountsHeldMemory = config.PoolSize is null,
            IsAllTheHostHas = config.PoolSize is null || limit < accounted,
            Backstop = swap + HostMemory.Reserve(total),
            IsHostUnderPressure = _pressure.Onset is not null,
            CountsZfsCacheAsFree = config.CountsZfsCacheAsFree,
        };
    }
}
