using Balancer.Lab.Guests;
using Balancer.Load.Patterns;

namespace Balancer.Lab.Loads;

/// <summary>A script that prints "ready", waits for a line of input and then allocates, on the load port.</summary>
internal sealed class SuddenJob
{
    private const string EndMark = "ended with status ";

    private readonly LabGuest _guest;

    private SuddenJob(LabGuest guest) => _guest = guest;

    public static async Task<SuddenJob> PrepareAsync(LabGuest guest, string script, CancellationToken cancellation)
    {
        await guest.Shell.RunAsync(
            $"""
            cat >/run/sudden.sh <<'END_OF_JOB'
            {script}
            END_OF_JOB
            (sh -e /run/sudden.sh; echo {EndMark}$?) <>/run/load.port >&0 2>&0 &
            """,
            cancellation);
        var line = await Patience.ForAsync("the job to be ready", guest.LoadPort.ReadLineAsync, cancellation);
        return line == WorkSample.ReadyLine
            ? new SuddenJob(guest)
            : throw new LabException($"The job did not start: {line}");
    }

    /// <summary>Lets it allocate. Returns null if all went well, or else how it was killed or refused.</summary>
    public async Task<string?> RunAsync(CancellationToken cancellation)
    {
        await _guest.LoadPort.WriteLineAsync("go", cancellation);
        var failure = await ReadFailureAsync(cancellation);
        return _guest.OomKills > 0 ? $"killed: {failure ?? "another process"}" : failure;
    }

    private async Task<string?> ReadFailureAsync(CancellationToken cancellation)
    {
        List<string> lines = [];
        try
        {
            do
            {
                lines.Add(await Patience.ForAsync("the job to end", _guest.LoadPort.ReadLineAsync, cancellation));
            }
            while (!lines[^1].StartsWith(EndMark, StringComparison.Ordinal));
        }
        catch (LabException error)
        {
            // A guest that has run out of memory may hang or panic.
            lines.Add(error.Message);
        }

        return lines[^1] == $"{EndMark}0" ? null : string.Join("; ", lines.TakeLast(3));
    }
}
