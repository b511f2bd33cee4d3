using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Planning.Forecasts;
using Balancer.V1;

namespace Balancer.Host.Api.Replies;

internal static class AdviceReply
{
    /// <summary>A smaller saving is not worth restarting a VM for.</summary>
    private const double WorthShrinkingTo = 0.8;

    /// <summary>Most loads have a daily rhythm.</summary>
    private static readonly TimeSpan Representative = TimeSpan.FromDays(1);

    public static Advice From(VmSnapshot vm, Need need)
    {
        var advice = new Advice { Vm = vm.Name, Verdict = "unknown", ObservedSeconds = need.Observed.TotalSeconds };
        advice.TrackRecord = WhatIfReply.RecordOf(vm.Decision);
        Fields.IfKnown(vm.Facts.FullSize, bytes => advice.FullBytes = bytes);
        if (need.Observed == TimeSpan.Zero || vm.Facts.FullSize is not { } full)
        {
            advice.Reason = "There is no confident curve of it, or its size is unknown. Advice needs the agent.";
            return advice;
        }

        (advice.Verdict, var sentence) = Judge(need, full);
        advice.AdvisedBytes = (ulong)need.AdvisedSize.Bytes;
        advice.PeakBytes = (ulong)need.Peak.Bytes;
        advice.MostBytes = (ulong)(vm.Figures?.WithMargin(need.Peak) ?? need.Peak).AtLeast(need.AdvisedSize).Bytes;
        advice.MeanBytes = (ulong)need.Mean.Bytes;
        var caution = need.Observed < Representative ? " That is under a day, so its peak may be yet to come." : "";
        advice.Reason = $"{sentence}: it needed up to {need.Peak} in {Quantities.Roughly(need.Observed)}.{caution}";
        return advice;
    }

    private static (string Verdict, string Sentence) Judge(Need need, ByteSize full) => need switch
    {
        _ when need.Peak > full => ("grow", $"Raise its size to {need.AdvisedSize}"),
        _ when need.AdvisedSize <= full * WorthShrinkingTo => ("shrink", $"{need.AdvisedSize} would do"),
        _ => ("keep", $"Keep its {full}"),
    };
}
