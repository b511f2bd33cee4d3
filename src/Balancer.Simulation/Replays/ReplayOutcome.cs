using Balancer.Core.Sizes;
using Balancer.Simulation.LongRuns;
using Balancer.UserText;

namespace Balancer.Simulation.Replays;

/// <summary>One policy in one pool, beside the fixed split of the same pool.</summary>
/// <param name="FixedSplitPool">The smallest that the fixed split could do with. Null unless that was sought.</param>
internal sealed record ReplayOutcome(
    string Policy, ByteSize Pool, LongResult Result, LongResult FixedSplit, ByteSize? FixedSplitPool)
{
    private const int Decimals = 5;

    public string ToJson(Replay replay) => JsonText.Object(json =>
    {
        json.WriteString("policy", Policy);
        json.WriteInt64("poolBytes", Pool.Bytes);
        if (FixedSplitPool is { } fixedSplitPool)
        {
            json.WriteInt64("fixedSplitPoolBytes", fixedSplitPool.Bytes);
        }

        json.WriteInt64("fullBytes", replay.FullSizes.Bytes);
        json.WriteNumber("seconds", replay.Length.TotalSeconds);
        json.WriteNumber("score", Math.Round(Result.Score, Decimals));
        json.WriteNumber("fixedSplitScore", Math.Round(FixedSplit.Score, Decimals));
        json.WriteObjects("vms", Result.Vms.Zip(FixedSplit.Vms), (_, vm) =>
        {
            json.WriteString("name", vm.First.Name);
            json.WriteNumber("speed", Math.Round(vm.First.Speed, Decimals));
            json.WriteNumber("fixedSplitSpeed", Math.Round(vm.Second.Speed, Decimals));
        });
    });
}
