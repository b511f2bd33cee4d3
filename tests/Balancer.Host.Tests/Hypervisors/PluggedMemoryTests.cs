using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.VirtioMem;
using CsCheck;
using Microsoft.Extensions.Time.Testing;
using static Balancer.Core.Sizes.ByteSize;

namespace Balancer.Host.Tests.Hypervisors;

public sealed class PluggedMemoryTests
{
    private static readonly VmReading Boot = new(FromMiB(256), FromMiB(256), FromMiB(256));

    private readonly FakeTimeProvider _time = new();
    private readonly PluggedMemory _memory;

    public PluggedMemoryTests() => _memory = new PluggedMemory(_time);

    [Fact]
    public void AddTo_UnplugThatStopsHalfWay_CountsWhatIsStillPlugged()
    {
        var reading = Read(requested: 0, plugged: 200);

        Assert.Equal((456, 768, 1280), (reading.Size.MiB, reading.FullSize.MiB, reading.Ceiling.MiB));
        Assert.Equal((Boot.Size, null), (reading.VirtioMemFloor, reading.Obstacle));
        Assert.Equal(FromMiB(200), Assert.Single(_memory.Request(reading.Size)).Requested);
        Assert.Equal(Zero, Assert.Single(_memory.Request(FromMiB(64))).Requested);
    }

    [Fact]
    public void AddTo_AfterAReboot_CountsTheRequestUntilTheDriverHasSettled()
    {
        Read(requested: 400, plugged: 400);
        _memory.NoteReboot();

        var unplugged = Read(requested: 400, plugged: 0);
        var plugging = Read(requested: 400, plugged: 128);
        _time.Advance(TimeSpan.FromSeconds(2));
        var stopped = Read(requested: 400, plugged: 128);

        Assert.Equal((656, ResizeObstacle.NoVirtioMemDriver), (unplugged.Size.MiB, unplugged.Obstacle));
        Assert.Equal((656, ResizeObstacle.Starting), (plugging.Size.MiB, plugging.Obstacle));
        Assert.Equal((384, null), (stopped.Size.MiB, stopped.Obstacle));
    }

    [Fact]
    public void AddTo_DeviceThatWasNeverUsed_LeavesTheVmToItsBalloonIfItHasOne()
    {
        MemoryDevice[] spare = [Device(requested: 0, plugged: 0)];

        Assert.Same(Boot, _memory.AddTo(Boot, spare, configured: Zero));
        Assert.False(_memory.IsInUse);
        Assert.Null(_memory.AddTo(Boot with { Obstacle = ResizeObstacle.NoBalloonDevice }, spare, Zero).Obstacle);
        Assert.True(_memory.IsInUse);
    }

    [Fact]
    public void Within_BootMemory_IsAHardMinimumAndNoStatedOne()
    {
        var reading = Read(requested: 512, plugged: 512);

        var stated = new StatedSettings { Min = FromMiB(64), Max = FromMiB(128) }.Within(reading);
        var unstated = new StatedSettings().Within(reading);

        Assert.Equal((FromMiB(64), Boot.Size), (stated.Min, stated.Max));
        Assert.Equal((null, null), (unstated.Min, unstated.Max));
        Assert.Equal((Boot.Size, FromMiB(2)), (reading.HardMinimum, reading.Block));
    }

    [Fact]
    public void Request_AnyDevicesAndTarget_GoesInWholeBlocksToWithinOneAndNeverPastIt()
    {
        var device = Gen.Select(Gen.Int[0, 7], Gen.Int[1, 64], Gen.Int[0, 64], (power, blocks, plugged) =>
        {
            var block = FromMiB(1 << power);
            var held = block * Math.Min(plugged, blocks);
            return new MemoryDevice("", block * blocks, block, held, held);
        });
        Gen.Select(device.Array[1, 4], Gen.Int[0, 12_000]).Sample(
            (devices, targetMiB) =>
            {
                var memory = new PluggedMemory(_time);
                var reading = memory.AddTo(Boot, devices, configured: FromMiB(1));
                var target = FromMiB(targetMiB).AtLeast(Boot.Size).AtMost(reading.Ceiling);

                var requests = memory.Request(FromMiB(targetMiB));

                var size = Boot.Size + requests.Total(request => request.Requested);
                Assert.InRange(size.MiB, Min(reading.Size, target).MiB, Max(reading.Size, target).MiB);
                Assert.True(size.DistanceTo(target) < devices.Total(item => item.Block));
                Assert.All(requests, request => Assert.Equal(0, request.Requested.Bytes % request.Block.Bytes));
                Assert.All(requests, request => Assert.InRange(request.Requested.MiB, 0, request.Capacity.MiB));
            },
            seed: "0000000000001",
            iter: 2000,
            threads: 1);
    }

    private static MemoryDevice Device(int requested, int plugged) =>
        new("", FromGiB(1), FromMiB(2), FromMiB(requested), FromMiB(plugged));

    private VmReading Read(int requested, int plugged) =>
        _memory.AddTo(Boot, [Device(requested, plugged)], configured: FromMiB(512));
}
