using System.Runtime.Versioning;

namespace Balancer.Elastic.Tests;

[SupportedOSPlatform("linux")]
public sealed class PanelSetTests : IDisposable
{
    private static readonly int PanelBytes = 4 * Environment.SystemPageSize;

    private readonly string _path = Path.GetTempFileName();

    public PanelSetTests()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Panels need Linux.");
        File.WriteAllBytes(_path, new byte[(3 * PanelBytes) + 5]);
    }

    public void Dispose() => File.Delete(_path);

    [Fact]
    public void Writes_ReachTheFile_AlsoWhenTheCallbackFails()
    {
        using (var panels = new PanelSet(_path, PanelBytes, PanelPolicy.MostRecentlyUsed, writable: true))
        {
            panels.Write(3, last => panels.Write(0, first => first.Fill(1)));
            Assert.Throws<FormatException>(() => panels.Write(3, last =>
            {
                last.Fill(2);
                throw new FormatException();
            }));
        }

        var counts = File.ReadAllBytes(_path).CountBy(value => value).Select(pair => (pair.Key, pair.Value));
        Assert.Equal([(1, PanelBytes), (0, 2 * PanelBytes), (2, 5)], counts);
    }

    [Fact]
    public void AnnouncedShrink_UnmapsPanels_WhichAreThenAskedFor()
    {
        var severity = new SetSeverity();
        using var panels = new PanelSet(_path, PanelBytes, PanelPolicy.MostRecentlyUsed, writable: false, severity);
        LoopUntil(() => severity.Held == 4 * PanelBytes);
        Assert.Equal((0, 0), (severity.Wanted, severity.Saved));

        severity.Current = new Severity { ShrinkBytes = 1L << 44 };

        LoopUntil(() => severity.Saved > 0);
        Assert.Equal((PanelBytes, 3 * PanelBytes), (severity.Held, severity.Wanted));

        void LoopUntil(Func<bool> condition) => Assert.True(SpinWait.SpinUntil(
            () =>
            {
                Array.ForEach([0, 1, 2, 3], index => panels.Read(index, _ => { }));
                return condition();
            },
            TimeSpan.FromMinutes(1)));
    }

    [Fact]
    public void Misuse_IsRefused()
    {
        using var panels = new PanelSet(_path, PanelBytes, PanelPolicy.LeastRecentlyUsed);

        Assert.Throws<InvalidOperationException>(() => panels.Write(0, _ => { }));
        Assert.Throws<InvalidOperationException>(() => panels.Read(0, _ => panels.Dispose()));
        Assert.Throws<ArgumentOutOfRangeException>(() => panels.Read(4, _ => { }));
        Assert.Throws<ArgumentException>(() => new PanelSet(_path, 1000, PanelPolicy.LeastRecentlyUsed));
    }

    [Fact]
    public void Budget_AfterAShortage_GivesUpOnlyWhatWasLost_AndProbesLater()
    {
        var budget = new PanelBudget(panels: 30);
        budget.NoteShortage(mapped: 20, panelsLost: 3.5);
        Assert.Equal(16, budget.Capacity);

        // A fifth was given up, so it waits for five passes.
        var uses = 0;
        for (; budget.Capacity == 16; uses++)
        {
            budget.NoteUse();
            budget.Probe(isMemoryFree: false);
        }

        Assert.Equal(5 * 30, uses);
    }

    [Fact]
    public void Budget_WithFreeMemory_GrowsAtOnce()
    {
        var budget = new PanelBudget(panels: 30);
        budget.NoteShortage(mapped: 20, panelsLost: 1);

        budget.Probe(isMemoryFree: true);

        Assert.Equal(20, budget.Capacity);
    }
}
