using System.Runtime.InteropServices;
using Balancer.Agent.Linux.Kernel;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Linux.Warming;

/// <summary>Asks the kernel to read other processes' pages back from swap.</summary>
internal sealed class SwapReader
{
    // The same numbers on x86-64 and arm64.
    private const int PidfdOpen = 434;
    private const int ProcessMadvise = 440;
    private const int WillNeed = 3;

    private const int NotPermitted = 1;
    private const int Invalid = 22;
    private const int NotImplemented = 38;

    private volatile bool _isRefused;

    /// <summary>Whether the kernel has shown that it cannot.</summary>
    public bool IsRefused => _isRefused;

    /// <summary>A process that has ended, or has unmapped the region, is no fault.</summary>
    public unsafe void Read(PageRegion region)
    {
        var descriptor = Libc.Syscall(PidfdOpen, region.Process);
        if (descriptor < 0)
        {
            _isRefused |= Marshal.GetLastPInvokeError() == NotImplemented;
            return;
        }

        using var process = Libc.Own(descriptor, "open a process");
        var pages = region.EndPage - region.FirstPage;
        var vector = stackalloc long[] { region.FirstPage * ByteSize.BytesPerPage, pages * ByteSize.BytesPerPage };
        if (Libc.Syscall(ProcessMadvise, descriptor, (nint)vector, 1, WillNeed) < 0)
        {
            _isRefused |= Marshal.GetLastPInvokeError() is NotPermitted or Invalid or NotImplemented;
        }
    }
}
