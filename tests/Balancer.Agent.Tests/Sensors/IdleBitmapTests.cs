using Balancer.Agent.Linux.Frames;
using Balancer.Curves.Tracking;
using Microsoft.Extensions.Time.Testing;

namespace Balancer.Agent.Tests.Sensors;

public sealed class IdleBitmapTests : IDisposable
{
    private const string Marks = GeneratedKernel.IdleMarks;

    private readonly GeneratedKernel _kernel = new();
    private readonly FakeTimeProvider _clock = new();

    public void Dispose() => _kernel.Dispose();

    [Fact]
    public void Frame_WhoseMarkIsGone_WasTouchedAndIsMarkedAgain()
    {
        _kernel.WithWords(Marks, 0, 1, ~(1UL << 6));
        using var bitmap = Open();

        Assert.Equal([false, true, false], [bitmap.WasTouched(2), bitmap.WasTouched(3), bitmap.WasTouched(3)]);
    }

    [Fact]
    public void Frame_BeyondWhatCanBeRead_CountsAsTouched()
    {
        _kernel.WithWords(Marks, 0, 1, ulong.MaxValue).Truncate(Marks, 4);
        using var bitmap = Open();

        Assert.Equal([false, true], [bitmap.WasTouched(0), bitmap.WasTouched(31)]);
    }

    [Fact]
    public void Scan_IsDueOnlyAfterTimeHasPassed()
    {
        _kernel.WithWords(Marks, 0, 1, 0);
        using var bitmap = Open();
        bitmap.Start(GuestMonitor.ScanPeriod);
        Assert.Null(bitmap.NextScan());

        _clock.Advance(GuestMonitor.ScanPeriod);

        Assert.Equal([GuestMonitor.ScanPeriod, null], [bitmap.NextScan(), bitmap.NextScan()]);
    }

    [Fact]
    public void Scan_CutShortByAWake_ShowsWhatTheSleepGathered()
    {
        _kernel.WithWords(Marks, 0, 1, 0);
        using var bitmap = Open();
        bitmap.Start(GuestMonitor.ScanPeriod);
        _kernel.WithWords(Marks, 0, 1, ~(1UL << 62));
        bitmap.Start(GuestMonitor.RestPeriod);
        _clock.Advance(TimeSpan.FromSeconds(4));
        Assert.Null(bitmap.NextScan());

        bitmap.Cut();

        Assert.Equal(TimeSpan.FromSeconds(4), bitmap.NextScan());
        Assert.Equal([false, true], [bitmap.WasTouched(30), bitmap.WasTouched(31)]);
    }

    [Fact]
    public void Open_NoBitmapOrAnotherUserOfTheMarks_IsRefusedWithTheCause()
    {
        Assert.Contains("no idle page tracking", Refusal());

        _kernel.WithWords(Marks, 0, 1, 0);
        using (Open())
        {
            Assert.Contains("another program", Refusal());
        }

        _kernel.With($"{GeneratedKernel.Damon}/0/state", "on");
        Assert.Contains("another program", Refusal());
    }

    private IdleBitmap Open() => new(_kernel.Root, _kernel.Frames, _clock);

    private string Refusal() => Assert.Throws<IOException>(Open).Message;
}
