using Balancer.Hypervisors;
using Balancer.Hypervisors.Libvirt;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Vms;

/// <summary>Starts the domains that libvirt could not start by itself after a reboot, one after the other.</summary>
/// <remarks>
/// libvirt answers no client until it has tried its autostart domains, so no room can be made for them then. Each start
/// here goes through the hook again, which now can wait for room.
/// </remarks>
internal sealed partial class LateStarter(
    string uri, PutOffStarts putOff, Roster roster, TimeProvider time, ILogger logger)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    /// <summary>Room may come from a VM that stops, or from a changed setting.</summary>
    private static readonly TimeSpan AfterARefusal = TimeSpan.FromMinutes(1);

    /// <summary>The hook has a limit of its own, which may be long.</summary>
    private static readonly TimeSpan LongestStart = TimeSpan.FromDays(1);

    private readonly Dictionary<string, (long At, string Reason)> _refusals = [];
    private volatile string[] _warnings = [];

    public IEnumerable<string> Warnings => _warnings;

    public async Task RunAsync(CancellationToken cancellation)
    {
        using var ticker = new Ticker(Interval, time);
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            try
            {
                await StartNextAsync(cancellation);
            }
            catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
            {
                _warnings = [$"The list of domains that wait to start cannot be used: {exception.Message}"];
            }
        }
    }

    /// <returns>False for one that needs no start: it runs, is gone, or was not libvirt's to start.</returns>
    private static bool Start(LibvirtConnection connection, string name)
    {
        using var domain = connection.Find(name);
        if (domain is not { Run: null } || !domain.StartsWithTheHost())
        {
            return false;
        }

        domain.Start();
        return true;
    }

    private async Task StartNextAsync(CancellationToken cancellation)
    {
        var waiting = putOff.List();
        _warnings = [.. waiting.Select(WarningOf)];
        var next = waiting.Find(
            name => !_refusals.TryGetValue(name, out var last) || time.GetElapsedTime(last.At) > AfterARefusal);
        if (next is null || !roster.IsFilled || roster.Listing.Problem is not null)
        {
            return;
        }

        try
        {
            using var client = new LibvirtClient(uri, LongestStart, time);
            if (await client.CallAsync(libvirt => Start(libvirt, next), "libvirt does not answer.", cancellation))
            {
                LogStarted(next);
            }

            putOff.Remove(next);
            _refusals.Remove(next);
        }
        catch (HypervisorException refusal)
        {
            _refusals[next] = (time.GetTimestamp(), refusal.Message);
        }
    }

    private string WarningOf(string name) => _refusals.TryGetValue(name, out var refusal)
        ? $"{name} has yet to start, and is tried again each minute. {refusal.Reason}"
        : $"{name} waits for its turn to start.";

    [LoggerMessage(LogLevel.Information, "{Vm}: Started, as libvirt could not before it answered.")]
    private partial void LogStarted(string vm);
}
