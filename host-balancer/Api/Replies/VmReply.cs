using Balancer.Host.Loop;
using Balancer.Planning.Figures;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using static Balancer.Host.Api.Replies.Fields;

namespace Balancer.Host.Api.Replies;

internal static class VmReply
{
    public static VmSnapshot Find(PoolSnapshot pool, string name) =>
        pool.Vms.FirstOrDefault(vm => vm.Name == name) ?? throw Refusal.NoSuchVm(name, pool.Vms.Select(vm => vm.Name));

    public static GetVmResponse From(PoolSnapshot pool, string name)
    {
        var vm = Find(pool, name);
        var reply = new GetVmResponse { Status = StatusReply.StatusOf(vm) };
        IfKnown(vm.Decision.Limits?.Min, bytes => reply.MinBytes = bytes);
        IfKnown(vm.Decision.Limits?.Max, bytes => reply.MaxBytes = bytes);
        reply.Containers.Add(vm.CurrentReport?.Containers.Select(ContainerOf) ?? []);
        reply.TrackRecord = WhatIfReply.RecordOf(vm.Decision);
        reply.Account = vm.Decision.Account is not { } account ? null : new Account
        {
            BalanceSeconds = account.Balance,
            LostSeconds = vm.Decision.SecondsLost,
            CameBackForBytes = (ulong)account.CameBackFor.Bytes,
            RenewsIn = account.RenewsIn.ToDuration(),
        };
        if (vm is not { Actual: { } actual, CurrentReport: { Measurement: { } measurement } report }
            || vm.Decision.Outlook?.Curve is null)
        {
            return reply;
        }

        IfKnown(vm.Need, bytes => reply.NeedsBytes = bytes);
        reply.SecondsPerMiss = measurement.Price.SecondsPerNewMiss;
        reply.CurveAge = report.MeasurementAge.ToDuration();

        var sizes = measurement.Curve.Points.Select(point => point.Size + report.Overhead).Distinct();
        reply.Curve.Add(sizes.Select(size => WhatIfReply.Predict(vm, actual, size)));
        return reply;
    }

    private static Container ContainerOf(Core.Reports.ContainerReport report)
    {
        var container = new Container
        {
            Name = report.Name,
            AnonymousBytes = (ulong)report.Anonymous.Bytes,
            CacheBytes = (ulong)report.Cache.Bytes,
            StallShare = report.StallShare,
        };
        IfKnown(report.Protected, bytes => container.ProtectedBytes = bytes);
        IfKnown(report.Limit, bytes => container.LimitBytes = bytes);
        if (report.Measurement is { } measurement && SpeedCurve.From(report) is { } curve)
        {
            container.WorkingSetBytes = (ulong)measurement.WorkingSet.Bytes;
            container.Confidence = measurement.Confidence;
            container.Curve.Add(measurement.Curve.Points.Select(point => new Prediction
            {
                SizeBytes = (ulong)point.Size.Bytes,
                MissesPerSecond = point.MissesPerSecond,
                Speedup = curve.SpeedupAt(point.Size),
            }));
        }

        return container;
    }
}
