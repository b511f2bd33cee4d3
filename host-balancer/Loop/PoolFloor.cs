using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.State;
using Balancer.Planning.Guard.Shares;

namespace Balancer.Host.Loop;

/// <summary>The sum of the VMs' minimums. A pool below it presses every VM to its minimum, in vain.</summary>
internal readonly record struct PoolFloor(ByteSize Minimums)
{
    private const string Ignored = "The pool's size is ignored, and the default is used.";

    /// <summary>
    /// A VM that starts can leave a pool short of the minimums, but hardly this many times. A wrong unit does.
    /// </summary>
    private const int AbsurdShortfall = 8;

    public static PoolFloor Of(IEnumerable<VmFacts> vms) =>
        new(vms.Total(vm => vm.FullSize is { } full ? VmLimits.From(vm.Settings, full).Min : ByteSize.Zero));

    public static bool IsIgnoredSize(string warning) => warning.StartsWith(Ignored, StringComparison.Ordinal);

    /// <summary>Why a new size for the pool is refused, or null if it is not.</summary>
    /// <param name="next">The file that would be in force, whose minimums may be new too.</param>
    public static string? Objection(PoolSnapshot pool, StoredSettings stored, HostConfig next)
    {
        // Only lowering a pool does harm. One that is too small already may be raised in steps.
        if (stored.Over(next).PoolSize is not { } size || size >= pool.Outlook.Nominal)
        {
            return null;
        }

        var stated = next.Vms.ToDictionary(vm => vm.Name, vm => vm.Settings);
        var vms = pool.Vms.Select(vm =>
        {
            var (facts, named) = (vm.Facts, stated.GetValueOrDefault(vm.Name, new()));
            var (own, _) = MetadataReader.Merge(named, facts.Polled.Reading?.Metadata);
            var rules = next.Rules.Where(rule => rule.Fits(vm.Name, facts.Tags));
            return facts.With(stored.Over(vm.Name, own, next.Defaults, facts.Id) with { Rules = [.. rules] });
        });
        return Of(vms).ShortfallOf(size);
    }

    /// <summary>As a sentence, or null if a pool of that size holds the minimums.</summary>
    public string? ShortfallOf(ByteSize size)
    {
        var likely = IsAbsurd(size) && UnitSlip.Meant(size) >= Minimums ? $" {UnitSlip.Question(size)}" : "";
        return size < Minimums
            ? $"A pool of {size} is {Minimums - size} short of the VMs' minimums, which add up to {Minimums}.{likely}"
            : null;
    }

    /// <summary>A size given while no VM was known, as at the start, could not be refused. It is ignored.</summary>
    public HostConfig WithoutAbsurdPool(HostConfig config) => config.PoolSize is { } size && IsAbsurd(size)
        ? config with
        {
            PoolSize = null,
            Warnings = [$"{Ignored} {ShortfallOf(size)}", .. config.Warnings],
        }
        : config;

    private bool IsAbsurd(ByteSize size) => size * AbsurdShortfall < Minimums;
}
