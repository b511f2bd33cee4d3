using System.Text.Json;
using Balancer.Core.Sizes;
using Balancer.Host.Api.Doctor;
using Balancer.Host.Loop;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

internal static class LendingReply
{
    public static V1.LendingStatus? From(VmSnapshot vm)
    {
        if (vm.Decision.Lending is not { } lending)
        {
            return null;
        }

        var advice = new NetAdvice(vm, lending);
        return new V1.LendingStatus
        {
            Net = JsonNamingPolicy.KebabCaseLower.ConvertName($"{lending.Net}"),
            LentBytes = (ulong)vm.Decision.Lent.Bytes,
            LowestBytes = (ulong)lending.Lowest.Bytes,
            WithheldBytes = (ulong)lending.Withheld.Bytes,
            Limit = JsonNamingPolicy.KebabCaseLower.ConvertName($"{lending.Limit}"),
            Reason = advice.Reason,
            Unlock = lending.Withheld > ByteSize.Zero ? advice.Unlock : "",

            // In whole minutes, so that a watch of the status is not sent again at every round.
            BarredFor = lending.BarredFor is { } left
                ? TimeSpan.FromMinutes(Math.Ceiling(left.TotalMinutes)).ToDuration()
                : null,
        };
    }
}
