using System.Text.Json.Nodes;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;
using Balancer.Lab.Product;
using Balancer.V1;

namespace Balancer.Benchmarks.WhatIf;

/// <summary>What vmbal said at one size about others, and how fast the load ran when it said so.</summary>
internal sealed record Forecast(string Start, Speed Speed, WhatIfResponse Reply, VmStatus Status)
{
    public ByteSize Size => new((long)Reply.ActualBytes);

    public static async Task<Forecast> AskAsync(
        LabGuest guest, HostService service, string start, Speed speed, ByteSize[] sizes, CancellationToken stop)
    {
        string[] question = ["what-if", "--json", guest.Spec.Name, .. sizes.Select(size => $"{size.MiB:0}MiB")];
        var reply = WhatIfResponse.Parser.ParseJson(await service.RunClientAsync(question, stop));
        var status = GetStatusResponse.Parser.ParseJson(await service.RunClientAsync(["status", "--json"], stop));
        return new Forecast(start, speed, reply, status.Vms.Single());
    }

    public WhatIfResult Against(LabGuest guest, string name, ByteSize size, Speed measured)
    {
        var prediction = Reply.Predictions.Single(one => one.SizeBytes == (ulong)size.Bytes);
        return new WhatIfResult
        {
            Kernel = guest.Spec.KernelName,
            Case = name,
            Start = Start,
            FromMiB = Size.MiB,
            ToMiB = size.MiB,
            PredictedSpeedup = prediction.Speedup,
            LeastSpeedup = prediction.LeastSpeedup,
            MostSpeedup = prediction.MostSpeedup,
            PredictedMissesPerOperation = prediction.MissesPerSecond / Speed.OperationsPerSecond,
            WorkingSetMiB = new ByteSize((long)Status.WorkingSetBytes).MiB,
            OverheadMiB = new ByteSize((long)Status.OverheadBytes).MiB,
            StallShare = Status.StallShare,
            Confidence = Reply.Confidence,
            Before = Speed,
            After = measured,
            Reply = JsonNode.Parse(Reply.ToString())!,
            Status = JsonNode.Parse(Status.ToString())!,
        };
    }
}
