using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Planning.Control;
using Balancer.V1;
using Grpc.Core;

namespace Balancer.Host.Api.Replies;

internal static class WhatIfReply
{
    public const int MaxSizes = 1024;

    public static WhatIfResponse From(PoolSnapshot pool, WhatIfRequest request)
    {
        if (request.SizesBytes.Count is 0 or > MaxSizes || request.SizesBytes.Any(size => size is 0 or > long.MaxValue))
        {
            throw Refusal.BadField("sizes_bytes", $"Give from 1 to {MaxSizes} sizes, each from 1 to 2^63-1 bytes.");
        }

        var vm = VmReply.Find(pool, request.Vm);
        if (vm.Actual is not { } actual)
        {
            throw NoCurve($"The size of {vm.Name} is unknown. {vm.BalloonProblem}");
        }

        if (vm is not { CurrentReport.Measurement: { } measurement, Decision.Outlook.Curve: not null })
        {
            throw NoCurve($"There is no curve for {vm.Name}. {WhyNoCurve(vm)}");
        }

        var predictions = request.SizesBytes.Select(bytes => Predict(vm, actual, new((long)bytes)));
        return new WhatIfResponse
        {
            Predictions = { predictions },
            ActualBytes = (ulong)actual.Bytes,
            Confidence = measurement.Confidence,
            TrackRecord = RecordOf(vm.Decision),
        };
    }

    /// <summary>For a VM whose outlook has a curve.</summary>
    public static Prediction Predict(VmSnapshot vm, ByteSize actual, ByteSize size)
    {
        var outlook = vm.Decision.Outlook!;
        var (least, likely, most) = outlook.SpeedupAt(size);
        var now = outlook.SpeedupAt(actual).Likely;
        return new Prediction
        {
            SizeBytes = (ulong)size.Bytes,
            MissesPerSecond = outlook.Curve!.MissesAt(size),
            Speedup = likely / now,
            LeastSpeedup = size == actual ? 1 : least / now,
            MostSpeedup = size == actual ? 1 : most / now,
            BelowFloor = size < vm.Decision.Floor,
        };
    }

    public static TrackRecord RecordOf(VmDecision vm)
    {
        var record = new TrackRecord { Moves = (uint)vm.TrackRecord.Moves };
        Fields.IfKnown(record.Moves > 0 ? vm.TrackRecord.Error : default(double?), error => record.Error = error);
        return record;
    }

    private static string WhyNoCurve(VmSnapshot vm) => vm switch
    {
        _ when vm.Facts.Agent == AgentState.None => "It has no agent channel in the configuration.",
        { CurrentReport: not null } => "Its agent is still taking its first measurement.",
        _ => vm.AgentProblem ?? "Its agent has not reported lately.",
    };

    private static RpcException NoCurve(string message) =>
        Refusal.Of(StatusCode.FailedPrecondition, "NO_CURVE", message);
}
