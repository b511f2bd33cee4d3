using System.Text.Json.Nodes;
using Balancer.Host.Loop.History;

namespace Balancer.Host.Api.Dashboard;

/// <summary>The history in the shapes that the page draws. Only the page relies on them.</summary>
internal static class ChartData
{
    /// <summary>More bands than this cannot be told apart, so the smaller VMs share one.</summary>
    private const int MostBands = 8;

    /// <summary>Columns of equal length, with sizes in MiB.</summary>
    public static string Sizes(IReadOnlyList<SizeSample> samples)
    {
        var names = samples.Select(sample => sample.Places).Distinct().SelectMany(places => places.Keys).Distinct();
        var all = names.ToList();
        var largest = all.OrderByDescending(name => samples[^1].SizeOf(name)).Take(MostBands);
        var named = all.Intersect(largest).ToList();
        var bands = named.ConvertAll(name => Band(name, sample => sample.SizeOf(name)));
        var others = Band($"{all.Count - named.Count} others", sample => sample.Sizes.Sum() - named.Sum(sample.SizeOf));
        return new JsonObject
        {
            ["times"] = Column(sample => sample.At.ToUnixTimeSeconds()),
            ["pool"] = Column(sample => sample.Pool),
            ["reserved"] = Column(sample => sample.Reserved),
            ["vms"] = new JsonArray([.. bands]),
            ["others"] = all.Count > named.Count ? others : null,
        }.ToJsonString();

        JsonObject Band(string name, Func<SizeSample, double> read) =>
            new() { ["name"] = name, ["sizes"] = Column(read) };

        JsonArray Column(Func<SizeSample, double> read) =>
            new([.. samples.Select(one => (JsonNode)Math.Round(read(one)))]);
    }

    /// <summary>A character for each sample: 1 while tracking, 0 asleep, and a dash without a report.</summary>
    public static string Tracking(IReadOnlyList<SizeSample> samples, string vm) => string.Concat(
        samples.Select(sample => sample.TrackingOf(vm) is { } isOn ? (isOn ? '1' : '0') : '-'));
}
