using Balancer.Host.Api.Replies;
using Balancer.Host.Loop.History;
using Balancer.UserText;
using Balancer.V1;
using Microsoft.AspNetCore.Http;
using Prometheus;

namespace Balancer.Host.Api.Metrics;

/// <summary>The status as Prometheus metrics. Each scrape starts afresh, so a gone VM leaves no series.</summary>
internal static class MetricsPage
{
    public const string Path = "/metrics";

    private static readonly (string Name, string Help, Func<GetStatusResponse, double?> Read)[] OfPool =
    [
        ("pool_bytes", "The most that the VMs' sizes may add up to.", pool => pool.PoolBytes),
        ("pool_nominal_bytes", "The pool before anything is taken off for the host.", pool => pool.NominalPoolBytes),
        ("reserved_bytes", "Held back from the VMs for reservations.", pool => pool.ReservedBytes),
        ("overdraft_bytes", "What the VMs hold beyond the pool.", pool => pool.OverdraftBytes),
        ("minimums_bytes", "The sum of the running VMs' minimums.", pool => pool.MinimumsBytes),
        ("vms_listed", "1 while the hypervisor tells which VMs run.", pool => pool.VmsUnlisted ? 0 : 1),
        (
            "certificate_expiry_timestamp_seconds", "When the API's certificate expires.",
            pool => pool.CertificateExpireTime?.Seconds),
        (
            "observed_unmeasured_vms", "The VMs that the two figures of paging leave out.",
            pool => pool.ObservedGain?.UnmeasuredVms.Count),
        ("observing", "1 in observe mode.", pool => pool.Mode == "observe" ? 1 : 0),
        ("paused", "1 while balancing is paused.", pool => pool.Paused ? 1 : 0),
        ("warnings", "The number of warnings in the status.", pool => pool.Warnings.Count),
        ("observed_paging_seconds", "Lost to paging while observing.", pool => pool.ObservedGain?.PagingSeconds),
        (
            "observed_balanced_paging_seconds", "What the curves predict of that at the planned sizes.",
            pool => pool.ObservedGain?.BalancedPagingSeconds),
    ];

    private static readonly (string Name, string Help, Func<VmStatus, double?> Read)[] OfVm =
    [
        ("actual_bytes", "What the guest has.", vm => vm.HasActualBytes ? vm.ActualBytes : null),
        ("target_bytes", "The size that it is moved to.", vm => vm.HasTargetBytes ? vm.TargetBytes : null),
        ("full_bytes", "The size that it starts with.", vm => vm.HasFullBytes ? vm.FullBytes : null),
        ("fair_share_bytes", "Its part of a fixed split.", vm => vm.HasFairShareBytes ? vm.FairShareBytes : null),
        ("floor_bytes", "Below this it would kill a process.", vm => vm.HasFloorBytes ? vm.FloorBytes : null),
        ("working_set_bytes", "Its working set.", vm => vm.HasWorkingSetBytes ? vm.WorkingSetBytes : null),
        ("stall_ratio", "The share of time lost to evicted pages.", vm => vm.HasStallShare ? vm.StallShare : null),
        ("agent_reporting", "1 while its agent reports.", vm => vm.HasStallShare ? 1 : 0),
        ("short", "1 while it is in a shortage.", vm => vm.Shortage is null ? 0 : 1),
        ("confidence_ratio", "How far its curve can be trusted.", vm => vm.HasConfidence ? vm.Confidence : null),
        ("tracking", "1 while its agent tracks references.", vm => vm.HasTracking ? (vm.Tracking ? 1 : 0) : null),
        ("untouched_bytes", "The part of its size that does not count against the pool.", vm => vm.UntouchedBytes),
        ("lent_bytes", "How far it is below its fair share.", vm => vm.Lending?.LentBytes),
        ("withheld_bytes", "What more it could lend with a better net.", vm => vm.Lending?.WithheldBytes),
        (
            "lending_barred_seconds", "For how much longer an OOM kill keeps it from lending.",
            vm => vm.Lending is { } lending ? lending.BarredFor?.Seconds ?? 0 : null),
    ];

    public static Task WriteAsync(HttpContext context, GetStatusResponse status, Recorder recorder)
    {
        var registry = Prometheus.Metrics.NewCustomRegistry();
        Fill(Prometheus.Metrics.WithCustomRegistry(registry), status, recorder.Snapshots.Age);
        context.Response.ContentType = PrometheusConstants.TextContentTypeWithVersionAndEncoding;
        return registry.CollectAndExportAsTextAsync(context.Response.Body, context.RequestAborted);
    }

    private static void Fill(MetricFactory metrics, GetStatusResponse status, TimeSpan roundAge)
    {
        metrics.CreateGauge("vmbal_build_info", "The release.", "version").WithLabels(status.Version).Set(1);
        metrics.CreateGauge("vmbal_round_age_seconds", "The time since the last plan.").Set(roundAge.TotalSeconds);
        foreach (var (name, help, read) in OfPool)
        {
            Fields.IfKnown(read(status), value => metrics.CreateGauge($"vmbal_{name}", help).Set(value));
        }

        var states = metrics.CreateGauge("vmbal_vm_state", "1 for the state that the VM is in.", "vm", "state");
        var nets = metrics.CreateGauge("vmbal_vm_net", "1 for the safety net that the VM has.", "vm", "net");
        var kills = metrics.CreateCounter("vmbal_vm_oom_kills_total", "OOM kills that were seen while it lent.", "vm");
        var allKills = metrics.CreateCounter("vmbal_vm_guest_oom_kills_total", "OOM kills since it booted.", "vm");
        var gauges = Array.ConvertAll(OfVm, one => metrics.CreateGauge($"vmbal_vm_{one.Name}", one.Help, "vm"));
        foreach (var vm in status.Vms)
        {
            var label = PlainText.Of(vm.Name);
            states.WithLabels(label, vm.State).Set(1);
            kills.WithLabels(label).IncTo(vm.OomKills);
            if (vm.HasGuestOomKills)
            {
                allKills.WithLabels(label).IncTo(vm.GuestOomKills);
            }

            if (vm.Lending is { } lending)
            {
                nets.WithLabels(label, lending.Net).Set(1);
            }

            foreach (var (gauge, figure) in gauges.Zip(OfVm))
            {
                Fields.IfKnown(figure.Read(vm), value => gauge.WithLabels(label).Set(value));
            }
        }
    }
}
