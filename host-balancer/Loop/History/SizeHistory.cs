using System.Collections.Immutable;

namespace Balancer.Host.Loop.History;

/// <summary>The pool at one moment, in MiB.</summary>
/// <param name="Places">Each VM's index in the two arrays. Samples share it while the VMs stay the same.</param>
internal sealed record SizeSample(
    DateTimeOffset At, float Pool, float Reserved, Dictionary<string, int> Places, float[] Sizes, bool?[] Tracking)
{
    public float SizeOf(string vm) => Places.TryGetValue(vm, out var place) ? Sizes[place] : 0;

    public bool? TrackingOf(string vm) => Places.TryGetValue(vm, out var place) ? Tracking[place] : null;
}

/// <summary>The latest samples, in memory only. One caller adds, and any may read.</summary>
internal sealed class SizeHistory
{
    private const int MostSamples = 900;

    private volatile ImmutableList<SizeSample> _samples = [];

    public IReadOnlyList<SizeSample> Samples => _samples;

    public void Add(DateTimeOffset now, PoolSnapshot pool)
    {
        var names = pool.Vms.Select(vm => vm.Name);
        var places = _samples is [.., var last] && last.Places.Keys.SequenceEqual(names)
            ? last.Places
            : names.Index().ToDictionary(vm => vm.Item, vm => vm.Index);
        var sample = new SizeSample(
            now,
            (float)pool.Settings.Size.MiB,
            (float)pool.Round.Reserved.MiB,
            places,
            [.. pool.Vms.Select(vm => (float)(vm.Facts.Size?.MiB ?? 0))],
            [.. pool.Vms.Select(vm => vm.CurrentReport?.Tracking)]);
        _samples = (_samples.Count < MostSamples ? _samples : _samples.RemoveAt(0)).Add(sample);
    }
}
