using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Host.Recording;

namespace Balancer.Host.Api.Dashboard;

/// <summary>A period of the record in the shapes that the page draws. Only the page relies on them.</summary>
internal static class ChartData
{
    /// <summary>More bands than this cannot be told apart, so the smaller VMs share one.</summary>
    private const int MostBands = 8;

    private const int MostSteps = 360;

    /// <summary>Columns of equal length, with sizes in MiB, and what the period cost each VM.</summary>
    public static string Of(Record record, Period period)
    {
        var series = record.Series(period, MostSteps);
        var sum = Frame.Sum(period.Since, period.Length, series);
        var shortages = record.CountShortages(period);
        var named = sum.Vms.OrderByDescending(vm => vm.Value.Size * vm.Value.Seconds)
            .Take(MostBands)
            .Select(vm => vm.Key)
            .Order()
            .ToList();
        var bands = named.Select(key => Band(record.Vms[key].Name, frame => SizeOf(frame, key)));
        var others = Band(
            $"{sum.Vms.Count - named.Count} others",
            frame => frame.Total(vm => vm.Size) - named.Total(key => SizeOf(frame, key)));

        // Of two VMs with one name, the page lists the later.
        var costs = sum.Vms.OrderBy(vm => record.Vms[vm.Key].SeenAt).Select(JsonNode (vm) => new JsonObject
        {
            ["name"] = record.Vms[vm.Key].Name,
            ["stalled"] = vm.Value.MeasuredSeconds > 0 ? Math.Round(vm.Value.Stalled) : null,
            ["shortages"] = shortages.GetValueOrDefault(vm.Key),
        });

        return new JsonObject
        {
            ["step"] = series is [var any, ..] ? any.Length.TotalSeconds : 0,
            ["times"] = new JsonArray([.. series.Select(frame => (JsonNode)frame.Start.ToUnixTimeSeconds())]),
            ["pool"] = Column(frame => frame.Pool),
            ["reserved"] = Column(frame => frame.Reserved),
            ["vms"] = new JsonArray([.. bands]),
            ["others"] = sum.Vms.Count > named.Count ? others : null,
            ["costs"] = new JsonArray([.. costs]),
        }.ToJsonString();

        JsonObject Band(string name, Func<Frame, ByteSize> read) => new() { ["name"] = name, ["sizes"] = Column(read) };

        JsonArray Column(Func<Frame, ByteSize> read) =>
            new([.. series.Select(frame => (JsonNode)Math.Round(read(frame).MiB))]);
    }

    private static ByteSize SizeOf(Frame frame, int key) =>
        frame.Vms.TryGetValue(key, out var vm) ? vm.Size * frame.PartOf(vm) : ByteSize.Zero;
}
