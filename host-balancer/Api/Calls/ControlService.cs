using Balancer.Host.Api.Access;
using Balancer.Host.Api.Doctor;
using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.Loop.History;
using Balancer.Host.State;
using Balancer.V1;
using Google.Protobuf;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Api.Calls;

/// <summary>Sends each call on. Reads use the latest round, and changes go through the state, never the loop.</summary>
internal sealed partial class ControlService(
    LiveConfig config, StateStore state, Recorder recorder, ReservationKeeper keeper, TimeProvider time, ILogger logger)
    : Control.ControlBase, IDisposable
{
    private static readonly TimeSpan DefaultWatchInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestWatchInterval = TimeSpan.FromHours(1);

    private readonly SettingsCalls _settings = new(config, state.Settings, recorder.Snapshots);
    private readonly Watches _watches = new(time);
    private readonly StateAccess _state = new(state);

    /// <summary>Null unless the API is on TCP.</summary>
    public ApiCredentials? Credentials { get; init; }

    public ReservationCalls Reservations { get; } = new(state.Reservations, keeper, time);

    public PastCalls Past => field ??= new(recorder, state.Decisions, _state, time);

    private PoolSnapshot Pool => recorder.Snapshots.Latest;

    public GetStatusResponse Status()
    {
        var status = StatusReply.From(recorder);
        status.CertificateExpireTime = Credentials?.Expiry.ToTimestamp();
        return status;
    }

    public override Task<GetStatusResponse> GetStatus(GetStatusRequest request, ServerCallContext context) =>
        Task.FromResult(Status());

    public override Task WatchStatus(
        WatchStatusRequest request, IServerStreamWriter<GetStatusResponse> responseStream, ServerCallContext context)
    {
        var interval = Fields.Time("interval", request.Interval, ControlLoop.Interval, LongestWatchInterval);
        return _watches.SendChangesAsync(
            responseStream, Status, _ => false, interval ?? DefaultWatchInterval, context);
    }

    public override Task<GetVmResponse> GetVm(GetVmRequest request, ServerCallContext context) =>
        Task.FromResult(VmReply.From(Pool, request.Vm));

    public override Task<WhatIfResponse> WhatIf(WhatIfRequest request, ServerCallContext context) =>
        Task.FromResult(WhatIfReply.From(Pool, request));

    public override async Task<DiagnoseResponse> Diagnose(DiagnoseRequest request, ServerCallContext context)
    {
        var cancellation = context.CancellationToken;
        var stateProblem = await _state.AsReaderAsync(() => state.SaveNowAsync(cancellation), cancellation);
        var pool = Pool;
        var reply = new DiagnoseResponse();
        var hostMemory = pool.Outlook.Host?.Usable ?? HostMemory.ReadTotal();
        reply.HostChecks.Add(HostChecks.Of(pool, hostMemory, recorder.Snapshots.IsStalled));
        reply.HostChecks.Add(HostChecks.State(stateProblem));
        reply.HostChecks.Add(OperatorChecks.Record(recorder.Record));
        reply.HostChecks.Add(OperatorChecks.Patterns(pool, config.Current));
        reply.HostChecks.Add(Credentials is null ? [] : [OperatorChecks.Credentials(Credentials)]);
        reply.HostChecks.Add(HugePageCheck.Of(pool));
        reply.HostChecks.Add(PsiChecks.Of(pool.Outlook.Host));
        reply.HostChecks.Add(AgentChecks.Ranking(pool));
        var local = pool.Vms.Where(vm => vm.Process is not null);
        var users = local.Select(vm => new DiskUser(vm.Name, vm.Facts.Settings.Shares, vm.Process!));
        reply.HostChecks.Add(DiskChecks.Of(users, new HostSensors().Disks));
        foreach (var vm in pool.Vms)
        {
            var checks = new VmChecks(vm, pool.Settings.Observe).Run();
            checks = vm.Actual is null ? checks : checks.Append(OperatorChecks.Shortage(vm));
            reply.Vms.Add(new VmDiagnosis { Name = vm.Name, Checks = { checks } });
        }

        return reply;
    }

    public override async Task<AdmitResponse> Admit(AdmitRequest request, ServerCallContext context)
    {
        var reply = AdmitReply.From(Pool, request);
        if (request.Past is not null)
        {
            await Watches.UntilStoppedAsync(context, async token => reply.Past = await Past.AdmitAsync(request, token));
        }

        return reply;
    }

    public override Task<AdviseResponse> Advise(AdviseRequest request, ServerCallContext context)
    {
        var vms = request.Vm.Length > 0 ? [VmReply.Find(Pool, request.Vm)] : Pool.Vms;
        var advice = vms.Select(vm => AdviceReply.From(vm, state.Needs.Read(vm.Facts.Key, time.GetUtcNow(), vm.Name)));
        return _state.ReadAsync(() => new AdviseResponse { Advice = { advice } }, context.CancellationToken);
    }

    public override Task<ListDecisionsResponse> ListDecisions(
        ListDecisionsRequest request, ServerCallContext context) =>
        Past.ListAsync(request, context.CancellationToken);

    public override Task<ReadRecordResponse> ReadRecord(ReadRecordRequest request, ServerCallContext context) =>
        Past.ReadAsync(request, context.CancellationToken);

    public override Task<GetReportResponse> GetReport(GetReportRequest request, ServerCallContext context) =>
        Past.ReportAsync(request, context.CancellationToken);

    public override Task<VmSettings> UpdateVm(UpdateVmRequest request, ServerCallContext context) =>
        ChangeAsync(request, () => _settings.UpdateVm(request), context);

    public override Task<PoolSettings> UpdatePool(UpdatePoolRequest request, ServerCallContext context) =>
        ChangeAsync(request, () => _settings.UpdatePool(request), context);

    public override Task<ListSettingsResponse> ListSettings(ListSettingsRequest request, ServerCallContext context) =>
        Task.FromResult(SettingsReply.From(Pool, config.Current, state.Settings.Current, request.Vm));

    public override Task<PlanDrainResponse> PlanDrain(PlanDrainRequest request, ServerCallContext context) =>
        Task.FromResult(DrainReply.From(Pool, request));

    public override async Task<PauseResponse> Pause(PauseRequest request, ServerCallContext context) =>
        new() { NotSaved = await SetPausedAsync(isPaused: true, request, context) };

    public override async Task<ResumeResponse> Resume(ResumeRequest request, ServerCallContext context) =>
        new() { NotSaved = await SetPausedAsync(isPaused: false, request, context) };

    public override Task<AddVmResponse> AddVm(AddVmRequest request, ServerCallContext context) =>
        ChangeListAsync(request, () => _settings.AddVm(request), context);

    public override Task<RemoveVmResponse> RemoveVm(RemoveVmRequest request, ServerCallContext context) =>
        ChangeListAsync(request, () => _settings.RemoveVm(request), context);

    public override Task<Reservation> CreateReservation(CreateReservationRequest request, ServerCallContext context) =>
        StoreAsync(request, () => Reservations.Create(request), context);

    public override Task<Reservation> GetReservation(GetReservationRequest request, ServerCallContext context) =>
        Task.FromResult(Reservations.Get(request.Id));

    public override Task WatchReservation(
        WatchReservationRequest request, IServerStreamWriter<Reservation> responseStream, ServerCallContext context) =>
        _watches.SendChangesAsync(
            responseStream,
            () => Reservations.Get(request.Id),
            reservation => reservation.State != ReservationState.Pending,
            ControlLoop.Interval,
            context);

    public override Task<ListReservationsResponse> ListReservations(
        ListReservationsRequest request, ServerCallContext context) => Task.FromResult(Reservations.List(request));

    public override Task<Reservation> HandOverReservation(
        HandOverReservationRequest request, ServerCallContext context) =>
        StoreAsync(request, () => Reservations.HandOver(request), context);

    public override Task<Reservation> ReleaseReservation(
        ReleaseReservationRequest request, ServerCallContext context) =>
        ChangeAsync(request, () => Reservations.Release(request.Id), context);

    public void Dispose() => _state.Dispose();

    /// <returns>Why a restart would undo it, or nothing.</returns>
    private async Task<string> SetPausedAsync(bool isPaused, IMessage request, ServerCallContext context)
    {
        state.Settings.SetPaused(isPaused);
        LogChange(context.Method, request);
        var problem = await state.SaveNowAsync(context.CancellationToken);
        await CatchUpAsync(context);
        return state.Settings.IsPauseSaved ? "" : problem ?? "";
    }

    /// <summary>The roster follows the stored list in a round of its own.</summary>
    private async Task<T> ChangeListAsync<T>(IMessage request, Func<T> change, ServerCallContext context)
    {
        var reply = await ChangeAsync(request, change, context);
        await CatchUpAsync(context);
        return reply;
    }

    /// <summary>Returns once the status shows the change.</summary>
    private async Task<T> ChangeAsync<T>(IMessage request, Func<T> change, ServerCallContext context)
    {
        var reply = await StoreAsync(request, change, context);
        await CatchUpAsync(context);
        return reply;
    }

    private Task CatchUpAsync(ServerCallContext context) =>
        recorder.Snapshots.IsStalled
            ? Task.CompletedTask
            : Watches.UntilStoppedAsync(context, recorder.Snapshots.CatchUpAsync);

    private async Task<T> StoreAsync<T>(IMessage request, Func<T> change, ServerCallContext context)
    {
        var reply = await _state.ChangeAsync(change, context.CancellationToken);
        LogChange(context.Method, request);
        return reply;
    }

    [LoggerMessage(LogLevel.Information, "A client called {Method}: {Request}")]
    private partial void LogChange(string method, IMessage request);
}
