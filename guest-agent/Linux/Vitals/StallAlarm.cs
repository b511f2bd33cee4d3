using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Sensing;
using Microsoft.Win32.SafeHandles;

namespace Balancer.Agent.Linux.Vitals;

/// <summary>An alarm that the kernel's pressure triggers ring too.</summary>
internal sealed class StallAlarm : IAlarm
{
    /// <summary>
    /// A tenth of the kernel's shortest window, in microseconds. The kernel wants the final zero byte.
    /// </summary>
    private const string Trigger = "some 50000 500000\0";

    private readonly SafeFileHandle _bell = Libc.Own(
        Libc.EventDescriptor(0, Libc.NonBlocking | Libc.CloseOnExec), "make an eventfd");

    private readonly List<KernelFile> _triggers = [];

    public StallAlarm(string root)
    {
        // Thrashing of the page cache shows as I/O pressure and hardly at all as memory pressure.
        foreach (var resource in (string[])["memory", "io"])
        {
            var file = KernelFile.TryOpen($"{root}/proc/pressure/{resource}", Libc.ReadWrite | Libc.NonBlocking);
            if (file is not null && file.TryWrite(Trigger))
            {
                _triggers.Add(file);
            }
            else
            {
                file?.Dispose();
            }
        }
    }

    public void Ring() => Libc.Write(_bell, BitConverter.GetBytes(1L), sizeof(long));

    public void Sleep(TimeSpan duration, bool heedStall)
    {
        Span<Libc.PollRequest> requests = stackalloc Libc.PollRequest[1 + (heedStall ? _triggers.Count : 0)];
        requests[0] = new Libc.PollRequest((int)_bell.DangerousGetHandle(), Libc.PollIn);
        for (var index = 1; index < requests.Length; index++)
        {
            requests[index] = new Libc.PollRequest(_triggers[index - 1].Descriptor, Libc.PollPriority);
        }

        Libc.Poll(requests, requests.Length, (int)Math.Max(duration.TotalMilliseconds, 0));
        if (requests[0].ReturnedEvents != 0)
        {
            Libc.Read(_bell, stackalloc byte[sizeof(long)], sizeof(long));
        }
    }

    public void Dispose()
    {
        _triggers.ForEach(trigger => trigger.Dispose());
        _bell.Dispose();
    }
}
