using System.Runtime.Versioning;
using Balancer.Agent.Linux.SafetySwap;
using Balancer.Core.Sizes;

namespace Balancer.Agent.Tests.SafetySwap;

[SupportedOSPlatform("linux")]
public sealed class SwapKeeperTests : IDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory("vmbal-swap-").FullName;
    private readonly ModelSwapKernel _kernel = new();

    private string SwapPath => Path.Join(_folder, "safety.swap");

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void File_AgentStartedAgainThenAfterARebootThenWithoutIt_IsMadeOnceAndRemoved()
    {
        File.WriteAllText(SwapFile.DraftOf(SwapPath), "left by a crash");
        Assert.Null(RunAgent(mib: 4));
        Assert.Equal(4 << 20, new FileInfo(SwapPath).Length);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(SwapPath));

        _kernel.Disk = _kernel.Disk with { Free = ByteSize.Zero };
        Assert.Null(RunAgent(mib: 4));
        _kernel.Used = null;
        Assert.Null(RunAgent(mib: 4));
        Assert.Null(RunAgent(mib: null));

        Assert.Equal(["on", "on", "off"], _kernel.Calls);
        Assert.Empty(Directory.GetFiles(_folder));
    }

    [Theory]
    [InlineData(0x01021994u, 10_000, "is on tmpfs")]
    [InlineData(0x2FC12FC1u, 10_000, "is on ZFS")]
    [InlineData(0x794C7630u, 10_000, "is on an overlay")]
    [InlineData(0x6969u, 10_000, "is on a network file system")]
    [InlineData(0x4D44u, 10_000, "type 0x4d44")]
    [InlineData(0xEF53u, 2050, "4 MiB would leave less than 2 GiB")]
    public void Disk_UnfitOrNearlyFull_IsRefusedWithTheCause(uint type, int freeMiB, string cause)
    {
        _kernel.Disk = _kernel.Disk with { Type = type, Free = ByteSize.FromMiB(freeMiB) };

        Assert.Contains(cause, RunAgent(mib: 4));
        Assert.Empty(Directory.GetFiles(_folder));
    }

    [Fact]
    public void Btrfs_HasCopyOnWriteTurnedOffWhileTheFileIsEmpty()
    {
        _kernel.Disk = _kernel.Disk with { Type = 0x9123683E };

        Assert.Null(RunAgent(mib: 4));
        Assert.Equal(["nocow at 0", "on"], _kernel.Calls);
    }

    [Fact]
    public void File_RefusedByTheKernel_DoesNotStayOnTheDisk()
    {
        _kernel.RefusesFiles = true;

        Assert.Equal("There is no safety swap: cannot swap to it: Invalid argument.", RunAgent(mib: 4));
        Assert.Empty(Directory.GetFiles(_folder));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(8192)]
    public void File_NotTheAgents_IsNeverTouched(int length)
    {
        File.WriteAllBytes(SwapPath, new byte[length]);
        File.SetUnixFileMode(SwapPath, UnixFileMode.UserRead | UnixFileMode.UserWrite);

        Assert.Contains("is not the agent's file", RunAgent(mib: 4));
        Assert.Null(RunAgent(mib: null));

        Assert.Equal(new byte[length], File.ReadAllBytes(SwapPath));
        Assert.Empty(_kernel.Calls);
    }

    [Fact]
    public void Resize_WhileTheGuestLends_WaitsUntilTheHostHasGivenItsMemoryBack()
    {
        RunAgent(mib: 4, isLending: true);
        using var keeper = NewKeeper(mib: 8);

        keeper.Step();
        Assert.Contains("the guest has lent memory", keeper.Gap);
        Assert.Equal(4, keeper.Leaving.MiB);

        keeper.SetLending(false);
        keeper.Step();
        Assert.Equal((null, 0), (keeper.Gap, keeper.Leaving.MiB));
        Assert.Equal(8 << 20, new FileInfo(SwapPath).Length);
        Assert.Equal(["on", "off", "on"], _kernel.Calls);
    }

    [Fact]
    public void Removal_ThatTheGuestMightNotSurvive_IsRefused()
    {
        RunAgent(mib: 4);

        (_kernel.Used, _kernel.Available) = (ByteSize.FromMiB(3), ByteSize.FromMiB(100));
        Assert.Contains("too little memory available", RunAgent(mib: null));
        (_kernel.Used, _kernel.CommitLimit) = (ByteSize.Zero, ByteSize.FromMiB(1030));
        Assert.Contains("at its commit limit", RunAgent(mib: null));

        Assert.Equal(["on"], _kernel.Calls);
        Assert.True(File.Exists(SwapPath));
    }

    [Fact]
    public void Removal_WhileAnAgentKeepsTheFile_IsRefused()
    {
        using var keeper = NewKeeper(mib: 4);
        keeper.Step();

        Assert.Contains("another agent keeps", RunAgent(mib: null));
    }

    private SwapKeeper NewKeeper(int? mib) =>
        new(SwapPath, mib is null ? null : ByteSize.FromMiB(mib.Value), _kernel, log: _ => { });

    /// <returns>The gap that it reports.</returns>
    private string? RunAgent(int? mib, bool isLending = false)
    {
        using var keeper = NewKeeper(mib);
        if (isLending)
        {
            keeper.SetLending(true);
        }

        keeper.Step();
        return keeper.Gap;
    }
}
