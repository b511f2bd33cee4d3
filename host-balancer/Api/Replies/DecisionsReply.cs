using System.Globalization;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

internal static class DecisionsReply
{
    private const uint DefaultPageSize = 100;
    private const uint MaxPageSize = 1000;

    /// <summary>The token is the id of the last decision given, so new ones do not shift the pages.</summary>
    public static ListDecisionsResponse From(DecisionLog log, ListDecisionsRequest request, RecordedVm? vm = null)
    {
        var before = long.MaxValue;
        if (request.PageToken.Length > 0
            && !long.TryParse(request.PageToken, NumberStyles.None, CultureInfo.InvariantCulture, out before))
        {
            throw Refusal.BadField("page_token", "That is not the token of an earlier page.");
        }

        var (size, period) = (SizeOf(request), PeriodOf(request));
        var filter = new DecisionFilter(request.Vm.Length > 0 ? request.Vm : null, vm?.Id)
        {
            Since = period.Since,
            Until = period.Until,
        };
        var found = log.ReadPage(size + 1, before, filter);
        var page = found.Take(size).Select(MessageOf);
        return new() { Decisions = { page }, NextPageToken = found.Count > size ? $"{found[size - 1].Id}" : "" };
    }

    public static int SizeOf(ListDecisionsRequest request) =>
        (int)Math.Min(request.PageSize == 0 ? DefaultPageSize : request.PageSize, MaxPageSize);

    public static Period PeriodOf(ListDecisionsRequest request) =>
        Fields.Period(request.Since, request.Until, Fields.EndOfTime, Fields.EndOfTime - DateTimeOffset.UnixEpoch);

    public static V1.Decision MessageOf(State.Decision decision) => new()
    {
        Time = decision.At.ToTimestamp(),
        Vm = decision.Vm,
        FromBytes = (ulong)decision.From.Bytes,
        ToBytes = (ulong)decision.To.Bytes,
        Reason = decision.Reason,
        OnlyPlanned = decision.IsOnlyPlanned,
        Event = decision.IsEvent,
    };
}
