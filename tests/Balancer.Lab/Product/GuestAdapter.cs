using System.Globalization;
using System.Text.RegularExpressions;
using Balancer.Core.Sizes;
using Balancer.Lab.Guests;

namespace Balancer.Lab.Product;

/// <summary>The published vmbal-adapter in a guest whose programs include <see cref="LabPaths.Adapter"/>.</summary>
internal sealed partial class GuestAdapter(LabGuest guest, string options)
{
    private const string LogFile = "/run/adapter.log";

    private string _processId = "";

    /// <summary>Returns once it has reached its server.</summary>
    public async Task StartAsync(CancellationToken cancellation) => _processId = await guest.Shell.RunAsync(
        $"""
        : >{LogFile}
        vmbal-adapter {options} --journal /run/adapter/journal >>{LogFile} 2>&1 &
        for _ in $(seq 200); do grep -q 'may have' {LogFile} && echo $! && exit; sleep 0.3; done
        cat {LogFile}; exit 1
        """,
        cancellation);

    public Task StopAsync(CancellationToken cancellation) => guest.Shell.RunAsync(
        $"kill {_processId} && while [ -e /proc/{_processId} ]; do sleep 0.1; done", cancellation);

    public Task<string> ReadLogAsync(CancellationToken cancellation) =>
        guest.Shell.RunAsync($"cat {LogFile}", cancellation);

    /// <summary>All that it says it has freed since its start.</summary>
    public async Task<ByteSize> ReadFreedAsync(CancellationToken cancellation) => ByteSize.FromMiB(
        Freed().Matches(await ReadLogAsync(cancellation))
            .Sum(line => double.Parse(line.Groups[1].Value, CultureInfo.InvariantCulture)));

    [GeneratedRegex(@"which freed ([\d.]+) MiB")]
    private static partial Regex Freed();
}
