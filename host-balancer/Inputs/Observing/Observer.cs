using Balancer.Core.Observations;
using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;
using Balancer.Hypervisors;

namespace Balancer.Host.Inputs.Observing;

/// <summary>The one place where observations are built. Nothing changes them on their way to the controller.</summary>
internal static class Observer
{
    /// <param name="processes">Already read for this round.</param>
    public static List<VmObservation> Observe(
        TimeSpan now, IReadOnlyList<VmFacts> vms, PoolOutlook pool, ProcessWatch processes, bool withDisks) =>
    [
        .. vms.Zip(
            UntouchedMemory.Of(now, pool, vms, processes.TouchesOf),
            (vm, untouched) => Observe(vm, processes.FactsOf(vm.Config.Name), untouched, withDisks)),
    ];

    private static VmObservation Observe(VmFacts vm, ProcessFacts? process, ByteSize untouched, bool withDisks)
    {
        var (polled, reading) = (vm.Polled, vm.Polled.Reading);
        return new VmObservation(vm.Config.Name)
        {
            Settings = vm.Settings,
            FullSize = vm.FullSize,
            Actual = reading is null ? null : new(reading.Size, vm.Clock(polled.AskedAt)),
            CanResize = vm.CanResize,
            BootedAt = vm.BootedAt,
            DeflatesOnOom = reading?.DeflatesOnOom ?? false,
            DriverDeflatesOnOom = reading?.DriverDeflatesOnOom ?? false,
            HardMinimum = ByteSize.Max(reading?.HardMinimum ?? default, process?.HeldAt?.RoundedDown() ?? default),
            Untouched = untouched,
            Block = reading?.Block ?? ByteSize.Zero,
            LendingBarredUntil = vm.LendingBarredUntil,
            TakesAdvice = reading?.Steering == Steering.DynamicMemory,
            Disks = withDisks ? process?.Disks ?? [] : [],
            AcknowledgedTarget =
                polled.AcknowledgedTarget is { } target ? new(target, vm.Clock(polled.AcknowledgedAt)) : null,
            Statistics = vm.Statistics,
            Disk = vm.Disk,
            ProcessorShare = process?.ProcessorShare,
            Files = vm.Files,
            Report = vm.Report,
        };
    }
}
