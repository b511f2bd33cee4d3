using Balancer.Core.Sizes;
using Balancer.Host.Inputs.Pool;

namespace Balancer.Host.Cli.Exercising;

/// <summary>Finds how much of a guest's memory its process holds, without QEMU's own.</summary>
/// <remarks>The kernel walks every page for this, which is too slow for the service.</remarks>
internal static class GuestMapping
{
    /// <summary>Above QEMU's heaps and the memory of a display.</summary>
    private static readonly ByteSize Smallest = ByteSize.FromMiB(128);

    /// <summary>Null if the process cannot be seen.</summary>
    public static ByteSize? HeldBy(int process)
    {
        ByteSize? held = null;
        var (isData, isGuests) = (false, false);
        foreach (var line in KernelFiles.ReadText($"/proc/{process}/smaps").Split('\n'))
        {
            if (KernelFiles.Figure(line, "Size") is { } size)
            {
                isGuests = isData && ByteSize.FromKiB(size) >= Smallest;
            }
            else if (isGuests && KernelFiles.Figure(line, "Rss") is { } resident)
            {
                held = held.GetValueOrDefault() + ByteSize.FromKiB(resident);
            }
            else if (line.Split(' ') is [var range, var rights, ..] && range.Contains('-'))
            {
                // An emulator's translated code is executable.
                isData = rights is "rw-p" or "rw-s";
            }
        }

        return held;
    }
}
