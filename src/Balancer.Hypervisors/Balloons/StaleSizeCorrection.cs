using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.Balloons;

/// <summary>A reset empties the balloon, but QEMU gives the old size until the new driver first moves it.</summary>
/// <remarks>It acts only on a reset that the hypervisor announced, and infers none from a size.</remarks>
internal sealed class StaleSizeCorrection(IVirtualMachine machine, TimeProvider time) : IVirtualMachine
{
    /// <summary>Time to withdraw the old target, which the new driver would obey in mid-boot.</summary>
    private static readonly TimeSpan TakesTargetsFor = TimeSpan.FromSeconds(10);

    private static readonly ByteSize Detour = ByteSize.FromMiB(1);

    private VmReading? _last;
    private ByteSize? _staleSize;
    private ByteSize? _deferredTarget;

    public TimeSpan RestBetweenReadings => machine.RestBetweenReadings;

    public void Want(Extras extras) => machine.Want(extras);

    public IGuestFileReader? OpenQemuAgent() => machine.OpenQemuAgent();

    public async Task<VmReading> ReadAsync(CancellationToken cancellation)
    {
        var reading = await machine.ReadAsync(cancellation);
        if (reading.ProcessId != _last?.ProcessId)
        {
            (_staleSize, _deferredTarget) = (null, null);
        }

        if (reading.RebootedAt is not null && reading.RebootedAt != _last?.RebootedAt)
        {
            var wasInflated = reading is { VirtioMemFloor: null, Steering: Steering.Balloon }
                && reading.Size < reading.Ceiling;
            (_staleSize, _deferredTarget) = (wasInflated ? reading.Size : null, null);
        }

        _last = reading;
        if (reading.Size == _staleSize)
        {
            return Corrected(reading);
        }

        _staleSize = null;
        if (_deferredTarget is { } target && reading.Obstacle is null)
        {
            await ResizeAsync(target, cancellation);
        }

        return reading;
    }

    public Task ResizeAsync(ByteSize target, CancellationToken cancellation)
    {
        // An arrival at the stale size could not be told from no move at all, so it stops just short at first.
        _deferredTarget = target == _staleSize ? target : null;
        return machine.ResizeAsync(_deferredTarget is null ? target : target + Detour, cancellation);
    }

    public Task HandBackAsync(CancellationToken cancellation) => machine.HandBackAsync(cancellation);

    public void Dispose() => machine.Dispose();

    private VmReading Corrected(VmReading reading)
    {
        var takesTargets = reading is { Obstacle: ResizeObstacle.NoBalloonDriver, RebootedAt: { } rebootedAt }
            && time.GetElapsedTime(rebootedAt) < TakesTargetsFor;
        return reading with { Size = reading.Ceiling, Obstacle = takesTargets ? null : reading.Obstacle };
    }
}
