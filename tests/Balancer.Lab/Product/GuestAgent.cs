using System.Globalization;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Lab.Product;

/// <summary>The published vmbal-agent in a guest whose files include <see cref="File"/>.</summary>
internal sealed class GuestAgent(LabGuest guest, string options = "")
{
    public static readonly ByteSize MemoryLimit = ByteSize.FromMiB(20);

    private const string LogFile = "/run/agent.log";

    private string _processId = "";

    public static GuestFile File => GuestFile.Program(LabPaths.Agent);

    public string ProcessId => _processId;

    public async Task StartAsync(CancellationToken cancellation) =>
        _processId = await guest.Shell.RunAsync($"vmbal-agent {options} >{LogFile} 2>&1 & echo $!", cancellation);

    /// <summary>Sends a signal, such as TERM or KILL, and waits until the agent is gone.</summary>
    public Task StopAsync(string signal, CancellationToken cancellation) => guest.Shell.RunAsync(
        $"kill -{signal} {_processId} && while [ -e /proc/{_processId} ]; do sleep 0.1; done", cancellation);

    /// <summary>Returns the log once tracking sleeps. It polls without forks, whose faults could wake it.</summary>
    public Task<string> WaitForSleepAsync(CancellationToken cancellation) => guest.Shell.RunAsync(
        $"""
        [ -p /run/silence ] || mkfifo /run/silence
        exec 3<{LogFile} 4<>/run/silence
        until [ "$state" = sleeps: ]; do
            read -t 1 _ <&4
            while read -r line <&3; do
                echo "$line"
                set -f -- $line
                [ "$1" != tracking ] || state=$2
            done
        done
        """,
        cancellation);

    /// <summary>What the agent has written since its last start.</summary>
    public Task<string> ReadLogAsync(CancellationToken cancellation) =>
        guest.Shell.RunAsync($"cat {LogFile}", cancellation);

    /// <summary>The most memory that the agent has had resident, or null if it is no longer running.</summary>
    public async Task<ByteSize?> ReadPeakMemoryAsync(CancellationToken cancellation)
    {
        var kib = await guest.Shell.RunAsync(
            $"awk '/^VmHWM/ {{ print $2 }}' /proc/{_processId}/status 2>/dev/null || true", cancellation);
        return kib.Length > 0 ? ByteSize.FromKiB(long.Parse(kib, CultureInfo.InvariantCulture)) : null;
    }
}
