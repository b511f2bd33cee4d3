using Balancer.Core.Sizes;
using Balancer.Hypervisors.Balloons;

namespace Balancer.Hypervisors.VirtioMem;

/// <summary>Resizes a VM by its virtio-mem devices. Its balloon then stays put, and only gives statistics.</summary>
/// <remarks>
/// A balloon cannot make up for an unplug that stops half way: the guest keeps trying, and would fall below its target
/// when it succeeds.
/// </remarks>
internal sealed class PluggedMemory(TimeProvider time)
{
    private IReadOnlyList<MemoryDevice> _devices = [];
    private ByteSize _floor;
    private StartWatch _start = new(time);

    /// <summary>Whether the last reading found that this, and not the balloon, is how the VM is resized.</summary>
    public bool IsInUse { get; private set; }

    /// <summary>A reset unplugs everything, and the new driver plugs what was last requested.</summary>
    public void NoteReboot() => _start = new StartWatch(time);

    /// <param name="reading">Of the boot memory and the balloon alone.</param>
    /// <param name="configured">What the devices were set to plug at the VM's start.</param>
    public VmReading AddTo(VmReading reading, IReadOnlyList<MemoryDevice> devices, ByteSize configured)
    {
        var (requested, plugged) = (devices.Total(device => device.Requested), devices.Total(device => device.Plugged));
        IsInUse = devices.Count > 0
            && (configured + requested + plugged > ByteSize.Zero || reading.Has(ResizeObstacle.NoBalloonDevice));
        if (!IsInUse)
        {
            return reading;
        }

        (_devices, _floor) = (devices, reading.Size);
        if (plugged > ByteSize.Zero || requested == ByteSize.Zero)
        {
            _start.Note(plugged, hasArrived: plugged >= requested);
        }

        var capacity = devices.Total(device => device.Capacity);
        return reading with
        {
            // Until the driver has caught up, what it is about to plug counts too.
            Size = _floor + (_start.HasSettled ? plugged : plugged.AtLeast(requested)),
            FullSize = reading.FullSize + configured.AtMost(capacity),
            Ceiling = reading.Ceiling + capacity,
            VirtioMemFloor = _floor,
            Block = devices.Max(device => device.Block),

            // The balloon stays put, so it has nothing to give back.
            DriverDeflatesOnOom = false,
            IsStranded = false,
            Obstacle = IsOfTheVm(reading.Obstacle) ? reading.Obstacle : FindObstacle(plugged),
            LastingObstacles = [.. reading.LastingObstacles.Where(obstacle => IsOfTheVm(obstacle))],
        };
    }

    /// <summary>
    /// Shares the move among the devices by the room that each has. It stops at the last whole block before the
    /// target, so a shrink never passes a floor and a growth never passes a grant.
    /// </summary>
    public List<MemoryDevice> Request(ByteSize target)
    {
        var change = target - _floor - _devices.Total(device => device.Plugged);
        var grows = change > ByteSize.Zero;
        var roomLeft = _devices.Total(Room);
        var moveLeft = change.DistanceTo(ByteSize.Zero).AtMost(roomLeft);
        List<MemoryDevice> requests = [];
        foreach (var device in _devices)
        {
            var share = (long)((Int128)moveLeft.Bytes * Room(device).Bytes / Math.Max(1, roomLeft.Bytes));
            var move = new ByteSize(share - (share % device.Block.Bytes)).AtMost(Room(device));
            requests.Add(device with { Requested = grows ? device.Plugged + move : device.Plugged - move });
            (moveLeft, roomLeft) = (moveLeft - move, roomLeft - Room(device));
        }

        return requests;

        ByteSize Room(MemoryDevice device) => grows ? device.Capacity.Beyond(device.Plugged) : device.Plugged;
    }

    private static bool IsOfTheVm(ResizeObstacle? obstacle) =>
        obstacle is not (null or ResizeObstacle.NoBalloonDevice or ResizeObstacle.NoBalloonDriver);

    private ResizeObstacle? FindObstacle(ByteSize plugged)
    {
        if (_start.HasSettled)
        {
            return null;
        }

        return plugged == ByteSize.Zero ? ResizeObstacle.NoVirtioMemDriver : ResizeObstacle.Starting;
    }
}
