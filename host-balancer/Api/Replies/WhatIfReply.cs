using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Loop;
using Balancer.Planning.Figures;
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

        if (vm.CurrentReport is not { Measurement: { } measurement } report || SpeedCurve.From(report) is not { } curve)
        {
            throw NoCurve($"There is no curve for {vm.Name}. {WhyNoCurve(vm)}");
        }

        var predictions = request.SizesBytes.Select(bytes => Predict(curve, report, actual, new((long)bytes)));
        return new WhatIfResponse
        {
            Predictions = { predictions },
            ActualBytes = (ulong)actual.Bytes,
            Confidence = measurement.Confidence,
        };
    }

    public static Prediction Predict(SpeedCurve curve, GuestReport report, ByteSize actual, ByteSize size) => new()
    {
        SizeBytes = (ulong)size.Bytes,
        MissesPerSecond = curve.MissesAt(size),
        Speedup = curve.SpeedAt(size) / curve.SpeedAt(actual),
        BelowFloor = size < report.Floor,
    };

    private static string WhyNoCurve(VmSnapshot vm) => vm switch
    {
        _ when vm.Facts.Agent == AgentState.None => "It has no agent channel in the configuration.",
        { CurrentReport: not null } => "Its agent is still taking its first measurement.",
        _ => vm.AgentProblem ?? "Its agent has not reported lately.",
    };

    private static RpcException NoCurve(string message) =>
        Refusal.Of(StatusCode.FailedPrecondition, "NO_CURVE", message);
}
