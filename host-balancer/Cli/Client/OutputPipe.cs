using System.Runtime.InteropServices;

namespace Balancer.Host.Cli.Client;

/// <summary>Notices that whatever reads standard output has ended, which .NET hides from a writer.</summary>
internal static partial class OutputPipe
{
    private const int StandardOutput = 1;
    private const int Interrupted = 4;

    /// <summary>It is never cancelled for a file or a terminal that stays, nor on Windows.</summary>
    public static CancellationToken Closed(TextWriter output)
    {
        if (OperatingSystem.IsWindows() || output != Console.Out || !Console.IsOutputRedirected)
        {
            return CancellationToken.None;
        }

        var closed = new CancellationTokenSource();
        new Thread(Await) { IsBackground = true }.Start();
        return closed.Token;

        void Await()
        {
            // With no event asked for, poll returns only for an error or a hang-up.
            var request = new PollRequest(StandardOutput, Events: 0, Returned: 0);
            int ready;
            do
            {
                ready = Poll(ref request, 1, timeout: -1);
            }
            while (ready < 0 && Marshal.GetLastPInvokeError() == Interrupted);

            if (ready > 0)
            {
                closed.Cancel();
            }
        }
    }

    [LibraryImport("libc", EntryPoint = "poll", SetLastError = true)]
    private static partial int Poll(ref PollRequest requests, nuint count, int timeout);

    private record struct PollRequest(int Descriptor, short Events, short Returned);
}
