using Balancer.Core.Sizes;
using Balancer.Hypervisors;
using Balancer.V1;
using static Balancer.Host.Api.Doctor.Checks;

namespace Balancer.Host.Cli.Exercising;

/// <summary>Shrinks one VM a little and grows it back, and checks what the service takes for granted.</summary>
/// <param name="heldBy">How much of the guest's memory a process holds, or null if that cannot be seen.</param>
internal sealed class Exercise(IVirtualMachine machine, Func<int, ByteSize?> heldBy, TimeProvider time)
{
    public static readonly ByteSize LargestStep = ByteSize.FromMiB(256);

    private const string Report = "Paste this report into a bug report.";

    private static readonly ByteSize SmallestStep = ByteSize.FromMiB(16);
    private static readonly ByteSize Tolerance = ByteSize.FromMiB(2);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(100);

    /// <summary>The service takes figures older than this for stale, and a balloon that is slower for stuck.</summary>
    private static readonly TimeSpan Promptly = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <summary>Long enough for a sample that was taken after the move, and for most rivals to object.</summary>
    private static readonly TimeSpan Hold = TimeSpan.FromSeconds(5);

    private readonly List<Check> _checks = [];
    private VmReading? _reading;

    public IReadOnlyList<Check> Checks => _checks;

    private VmReading Reading => _reading!;

    /// <summary>The VM gets its size back however this ends.</summary>
    public async Task RunAsync(CancellationToken cancellation)
    {
        try
        {
            if (await InspectAsync(cancellation) is { } step)
            {
                await MoveAsync(step, cancellation);
            }
        }
        catch (HypervisorException failure)
        {
            _checks.Add(Failed("hypervisor", failure.Message, Report));
        }
    }

    private static string Seconds(TimeSpan span) => $"{span.TotalSeconds:0.0} s";

    /// <returns>By how much it can safely be shrunk, or null if it cannot.</returns>
    private async Task<ByteSize?> InspectAsync(CancellationToken cancellation)
    {
        if (await UntilAsync(() => Reading.Obstacle is null, 2 * Promptly, cancellation) is null)
        {
            _checks.Add(Failed("ready", $"It cannot be resized: {Reading.Obstacle}.", "Run vmbal doctor for the fix."));
            return null;
        }

        var sizes = $"It has {Reading.Size}, a full size of {Reading.FullSize} and at most {Reading.Ceiling}.";
        var isCredible = Reading.Size >= SmallestStep && Reading.Size.AtLeast(Reading.FullSize) <= Reading.Ceiling;
        if (!Note("sizes", isCredible, $"{sizes} Steering: {Reading.Steering}."))
        {
            return null;
        }

        await UntilAsync(() => Reading.Statistics is not null, Promptly, cancellation);
        var available = Reading.Statistics?.Figures.Available;
        if (available is null)
        {
            _checks.Add(Skipped("statistics", "It sends none."));
        }
        else if (!Note("statistics", available <= Reading.Size, $"It has {available} available."))
        {
            return null;
        }

        return ChooseStep(available);
    }

    private ByteSize? ChooseStep(ByteSize? available)
    {
        if (Reading.Steering == Steering.DynamicMemory)
        {
            _checks.Add(Skipped("shrink", "Dynamic Memory takes a target only as advice, and may need minutes."));
            return null;
        }

        // Without figures, it is no more than a guest's kernel keeps free or in its cache.
        var most = (available / 2 ?? Reading.Size / 32)
            .AtMost(Reading.Size / 8).AtMost(LargestStep).AtMost(Reading.Size.Beyond(Reading.HardMinimum));
        var block = Reading.Block.AtLeast(Tolerance);
        var step = block * Math.Floor(most / block);
        if (step < SmallestStep)
        {
            _checks.Add(Failed("shrink", $"It could safely give only {step}.", "Choose a VM with more to spare."));
            return null;
        }

        return step;
    }

    private async Task MoveAsync(ByteSize step, CancellationToken cancellation)
    {
        var before = Reading;
        try
        {
            await ShrinkAsync(before, step, cancellation);
        }
        finally
        {
            await GrowBackAsync(before.Size, cancellation);
        }
    }

    private async Task ShrinkAsync(VmReading before, ByteSize step, CancellationToken cancellation)
    {
        var (target, heldBefore) = (before.Size - step, Held());
        var sentAt = time.GetTimestamp();
        await machine.ResizeAsync(target, cancellation);
        await UntilAsync(() => Reading.Size < before.Size, Patience, cancellation);
        var began = time.GetElapsedTime(sentAt);
        await UntilAsync(() => Reading.Size <= target + Tolerance, Patience - began, cancellation);
        var outcome = $"Told to go from {before.Size} to {target}, it had {Reading.Size} after "
            + $"{Seconds(time.GetElapsedTime(sentAt))}.{(Reading.Refusal is { } refusal ? $" ({refusal})" : "")}";
        if (!Note("shrink", IsAt(target), outcome))
        {
            return;
        }

        Note("timing", began <= Promptly, $"It was first seen to move after {Seconds(began)}.");
        var arrivedAt = time.GetTimestamp();
        var hasStayed = await UntilAsync(() => !IsAt(target), Hold, cancellation) is null;
        if (!Note("steadiness", hasStayed, $"It had {Reading.Size} {Seconds(time.GetElapsedTime(arrivedAt))} later."))
        {
            return;
        }

        Note("full-size", Reading.FullSize == before.FullSize, $"Its full size was then {Reading.FullSize}.");
        if (before.Statistics is { Figures.Available: { } earlier } sample)
        {
            // The guest's own work changes the figure too, so this only tells a live one from one that is not.
            var now = Reading.Statistics?.Figures.Available;
            var follows = Reading.Statistics?.SeenAt != sample.SeenAt && now <= earlier - (step / 4);
            Note("fresh-statistics", follows, $"What it has available went from {earlier} to {now}.");
        }

        if (Held() is { } held)
        {
            Note("host-memory", held <= target + (step / 2), $"Its process held {heldBefore} of it, and then {held}.");
        }
        else
        {
            _checks.Add(Skipped("host-memory", "Its process cannot be seen."));
        }
    }

    /// <summary>After an interruption it waits only as long as a command has to wind up.</summary>
    private async Task GrowBackAsync(ByteSize size, CancellationToken interruption)
    {
        var start = time.GetTimestamp();
        var isSent = false;
        string? problem = null;
        while (time.GetElapsedTime(start) < (interruption.IsCancellationRequested ? Promptly : 2 * Patience))
        {
            try
            {
                await (isSent ? Task.CompletedTask : machine.ResizeAsync(size, CancellationToken.None));
                isSent = true;
                _reading = await machine.ReadAsync(CancellationToken.None);
                if (IsAt(size))
                {
                    await machine.HandBackAsync(CancellationToken.None);
                    Note("growth", passed: true, $"It had {size} again after {Seconds(time.GetElapsedTime(start))}.");
                    return;
                }
            }
            catch (HypervisorException failure)
            {
                problem = failure.Message;
            }

            await RestAsync(CancellationToken.None);
        }

        var finding = $"It has {Reading.Size}, and is not back at {size}. {problem}".TrimEnd();
        _checks.Add(Failed("growth", finding, $"If it stays so, run vmbal restore. {Report}"));
    }

    private bool IsAt(ByteSize size) => Reading.Size.DistanceTo(size) <= Tolerance;

    private ByteSize? Held() => Reading.ProcessId is { } process ? heldBy(process) : null;

    private bool Note(string name, bool passed, string finding)
    {
        _checks.Add(passed
            ? new Check { Name = name, Outcome = CheckOutcome.Passed, Detail = finding }
            : Failed(name, finding, Report));
        return passed;
    }

    /// <returns>The reading that met the condition, or null if none did in time.</returns>
    private async Task<VmReading?> UntilAsync(Func<bool> condition, TimeSpan patience, CancellationToken cancellation)
    {
        var start = time.GetTimestamp();
        while (true)
        {
            _reading = await machine.ReadAsync(cancellation);
            if (condition())
            {
                return _reading;
            }

            if (time.GetElapsedTime(start) >= patience)
            {
                return null;
            }

            await RestAsync(cancellation);
        }
    }

    private Task RestAsync(CancellationToken cancellation) =>
        Task.Delay(machine.RestBetweenReadings > Pause ? machine.RestBetweenReadings : Pause, time, cancellation);
}
