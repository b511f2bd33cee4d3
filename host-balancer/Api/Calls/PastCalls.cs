using Balancer.Host.Api.Admitting;
using Balancer.Host.Api.Replies;
using Balancer.Host.Loop.History;
using Balancer.Host.Recording;
using Balancer.Host.State;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Calls;

/// <summary>The calls that look back: at decisions in the state, and at all else in the record.</summary>
internal sealed class PastCalls(Recorder recorder, DecisionLog decisions, StateAccess state, TimeProvider time)
{
    private const int MostEvents = 100;
    private const uint DefaultSteps = 300;
    private const uint MostSteps = 2000;
    private const uint MostReportSteps = 200;

    private static readonly TimeSpan DefaultPast = TimeSpan.FromHours(1);
    private static readonly TimeSpan DefaultReport = TimeSpan.FromDays(7);

    private Record Record => recorder.Record;

    public async Task<ListDecisionsResponse> ListAsync(ListDecisionsRequest request, CancellationToken cancellation)
    {
        var vm = Record.Vms.Find(request.Vm);
        var reply = await state.ReadAsync(() => DecisionsReply.From(decisions, request, vm), cancellation);
        if (request.PageToken.Length == 0 && (vm is not null || request.Vm.Length == 0))
        {
            var (size, period) = (DecisionsReply.SizeOf(request), DecisionsReply.PeriodOf(request));
            var shortages = await QueryAsync(() => Shortages(period, vm?.Key, size + 1), cancellation);
            reply.Shortages.Add(shortages.Take(size));
            reply.MoreShortages = shortages.Count > size;
        }

        return reply;
    }

    public async Task<ReadRecordResponse> ReadAsync(ReadRecordRequest request, CancellationToken cancellation)
    {
        var period = PeriodOf(request.Since, request.Until, DefaultPast);
        var steps = (int)Math.Min(request.MaxSteps == 0 ? DefaultSteps : request.MaxSteps, MostSteps);
        var vm = Record.Vms.Find(request.Vm) ?? throw Refusal.NoSuchVm(request.Vm, Record.Vms.Names);
        var reply = await QueryAsync(
            () => new ReadRecordResponse
            {
                Vm = vm.Name,
                Steps = { RecordMessages.StepsOf(vm.Key, Record.Series(period, steps, vm.Key)) },
                Shortages = { Shortages(period, vm.Key, MostEvents) },
            },
            cancellation);

        var during = new DecisionFilter(vm.Name, vm.Id) { Since = period.Since, Until = period.Until };
        var before = during with { Since = null, Until = period.Since };
        var made = await state.ReadAsync(
            () => decisions.ReadPage(MostEvents, filter: during).Concat(decisions.ReadPage(1, filter: before)),
            cancellation);
        reply.Decisions.Add(made.Select(DecisionsReply.MessageOf));
        return reply;
    }

    public Task<GetReportResponse> ReportAsync(GetReportRequest request, CancellationToken cancellation)
    {
        var period = PeriodOf(request.Since, request.Until, DefaultReport);
        var steps = (int)Math.Min(request.MaxSteps, MostReportSteps);
        return QueryAsync(() => ReportReply.From(Record, period, steps), cancellation);
    }

    public Task<PastAdmission> AdmitAsync(AdmitRequest request, CancellationToken cancellation)
    {
        var period = PeriodOf(request.Past.Since, until: null, DefaultReport);
        return StateAccess.RefusingFaultsAsync(Record.ReplayAsync(
            () => PastAdmissionReply.From(Record, period, recorder.Snapshots.Latest, request, cancellation),
            cancellation));
    }

    /// <summary>No period reaches past now.</summary>
    public Period PeriodOf(Timestamp? since, Timestamp? until, TimeSpan defaultLength)
    {
        var now = time.GetUtcNow();
        var period = Fields.Period(since, until, now, defaultLength);
        return period.Since < now
            ? period with { Until = period.Until < now ? period.Until : now }
            : throw Refusal.BadField("since", "That time has not come yet.");
    }

    public Task<T> QueryAsync<T>(Func<T> query, CancellationToken cancellation) =>
        StateAccess.RefusingFaultsAsync(Record.QueryAsync(query, cancellation));

    private List<V1.Shortage> Shortages(Period period, int? only, int most)
    {
        var lasting = recorder.Snapshots.Latest.Vms
            .Select(vm => (vm.Name, vm.Shortage?.Start.ToUnixTimeMilliseconds()))
            .ToHashSet();
        return Record.Shortages(period, only, most).ConvertAll(found =>
        {
            var name = Record.Vms[found.Vm].Name;
            var lasts = lasting.Contains((name, found.Shortage.Start.ToUnixTimeMilliseconds()));
            return RecordMessages.From(name, found.Shortage, lasts);
        });
    }
}
