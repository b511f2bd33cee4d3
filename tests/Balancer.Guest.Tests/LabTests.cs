using Balancer.Core.Sizes;
using Balancer.Guest.Tests.Support;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Processes;

namespace Balancer.Guest.Tests;

/// <summary>The lab itself: its checks must be able to fail, and it must clean up.</summary>
public sealed class LabTests
{
    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    [Fact]
    public async Task OomKills_LoadLargerThanAGuestWithoutSwap_CountsTheKill()
    {
        RealGuests.Require();
        var spec = new GuestSpec { Memory = ByteSize.FromMiB(256), Swap = ByteSize.Zero };
        await using var guest = await LabGuest.BootAsync(spec, Cancellation);
        Assert.Equal(0, guest.OomKills);

        await Assert.ThrowsAsync<LabException>(
            () => guest.Shell.RunAsync("vmbal-load anon --processes 3 1:450:1", Cancellation));

        await Patience.UntilAsync("the kill to be logged", _ => Task.FromResult(guest.OomKills > 0), Cancellation);
    }

    [Fact]
    public async Task Guest_ParentKilled_LeavesNoProcessAndNoFile()
    {
        RealGuests.Require();
        using var temporary = new ScratchDirectory();
        string[] command = [$"TMPDIR={temporary.Root}", "dotnet", Benchmarks, "guest", "-c", "echo up; sleep 900"];
        await using var parent = ChildProcess.Start("env", command);
        await Until("the guest to boot", () => parent.Output.Length > 0);
        Assert.Equal("up", parent.Output);
        Assert.Contains(ProcessesUsing(temporary.Root), name => name.StartsWith("qemu", StringComparison.Ordinal));
        Assert.NotEmpty(Directory.GetDirectories(temporary.Root));

        await parent.KillAsync();

        await Until("the lab's processes to end", () => ProcessesUsing(temporary.Root).Count == 0);
        Assert.Empty(Directory.GetDirectories(temporary.Root));
    }

    private static string Benchmarks => Path.Combine(AppContext.BaseDirectory, "Balancer.Benchmarks.dll");

    private static Task Until(string what, Func<bool> condition) =>
        Patience.UntilAsync(what, _ => Task.FromResult(condition()), Cancellation);

    /// <summary>The names of the processes that run below this directory, or name a path below it.</summary>
    private static List<string> ProcessesUsing(string directory)
    {
        var inside = $"{directory}/";
        var names = new List<string>();
        foreach (var process in Directory.GetDirectories("/proc"))
        {
            try
            {
                if (File.ReadAllText($"{process}/cmdline").Contains(inside)
                    || new FileInfo($"{process}/cwd").LinkTarget?.Contains(inside) == true)
                {
                    names.Add(File.ReadAllText($"{process}/comm"));
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // Not a process, somebody else's, or just ended.
            }
        }

        return names;
    }
}
