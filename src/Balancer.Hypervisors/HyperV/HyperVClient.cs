using Polly;
using Polly.Timeout;

namespace Balancer.Hypervisors.HyperV;

/// <summary>The outcome of a change, so far.</summary>
/// <param name="Job">The job that is still carrying it out, or null if it has ended.</param>
/// <param name="Refusal">Why it was not carried out in full, or null.</param>
internal sealed record ChangeOutcome(string? Job = null, string? Refusal = null);

/// <summary>One caller's calls to Hyper-V, with their time limit and retries.</summary>
/// <remarks>
/// A call that times out stays in flight, and the next waits for it. So a hung VM ties up one thread, and no old change
/// lands after a newer one.
/// </remarks>
internal sealed class HyperVClient(ICim cim, TimeProvider time, TimeSpan retryDelay)
{
    public static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(10);

    private const int Retries = 2;

    private static readonly TimeSpan JobPoll = TimeSpan.FromMilliseconds(100);

    private readonly ResiliencePipeline _timeout =
        new ResiliencePipelineBuilder { TimeProvider = time }.AddTimeout(CallTimeout).Build();

    private readonly ResiliencePipeline<(uint Code, string? Job)> _whileBusy =
        new ResiliencePipelineBuilder<(uint Code, string? Job)> { TimeProvider = time }
            .AddRetry(new()
            {
                ShouldHandle = attempt => ValueTask.FromResult(ReturnCodes.IsTransient(attempt.Outcome.Result.Code)),
                MaxRetryAttempts = Retries,
                Delay = retryDelay,
            })
            .Build();

    private Task _inFlight = Task.CompletedTask;

    public Task<IReadOnlyList<CimObject>> QueryAsync(string wql, CancellationToken cancellation) =>
        CallAsync(() => cim.QueryAsync(wql), cancellation);

    public Task<IReadOnlyList<CimObject>> QueryCountersAsync(string wql, CancellationToken cancellation) =>
        CallAsync(() => cim.QueryCountersAsync(wql), cancellation);

    /// <summary>A checkpoint's settings have an id of their own, so this finds the live ones alone.</summary>
    public async Task<IReadOnlyList<CimObject>> SettingsAsync(string className, Guid vm, CancellationToken cancellation)
    {
        try
        {
            var prefix = $"Microsoft:{vm.ToString().ToUpperInvariant()}";
            return await QueryAsync($"SELECT * FROM {className} WHERE InstanceID LIKE '{prefix}%'", cancellation);
        }
        catch (HypervisorException failure) when (
            failure.InnerException is CimFailedException { Error: CimError.InvalidClass })
        {
            return [];
        }
    }

    public async Task<MemorySettings> MemoryOfAsync(Guid vm, CancellationToken cancellation) =>
        await SettingsAsync("Msvm_MemorySettingData", vm, cancellation) is [var memory]
            ? new MemorySettings(memory)
            : throw new HypervisorException("Hyper-V has no memory settings for it.");

    /// <summary>A definite no is an outcome. It throws only if the change may yet land, or can never be made.</summary>
    public Task<ChangeOutcome> ChangeAsync(MemorySettings memory, CancellationToken cancellation) =>
        ChangeAsync(cim.ModifyResourceAsync, memory.Instance, cancellation);

    /// <summary>Rewrites a VM's notes from what they are now, and waits until that is done.</summary>
    /// <returns>The notes afterwards.</returns>
    public async Task<string> EditNotesAsync(Guid vm, Func<string, string> edit, CancellationToken cancellation)
    {
        var system = await SettingsAsync("Msvm_VirtualSystemSettingData", vm, cancellation) is [var found]
            ? found
            : throw new HypervisorException("Hyper-V has no settings for it.");
        var before = string.Join('\n', system.Texts("Notes"));
        var after = edit(before);
        var outcome = after == before
            ? new ChangeOutcome()
            : await ChangeAsync(cim.ModifySystemAsync, system.With("Notes", new[] { after }), cancellation);
        return (await WaitAsync(outcome, cancellation)).Refusal is { } refusal
            ? throw new HypervisorException($"Its owner's settings cannot be kept in its notes: {refusal}.")
            : after;
    }

    public async Task<ChangeOutcome> WaitAsync(ChangeOutcome outcome, CancellationToken cancellation)
    {
        var start = time.GetTimestamp();
        while (outcome.Job is { } job && (outcome = await FollowAsync(job, cancellation)).Job is not null)
        {
            await (time.GetElapsedTime(start) < CallTimeout
                ? Task.Delay(JobPoll, time, cancellation)
                : throw new HypervisorException("A change of its settings is still under way."));
        }

        return outcome;
    }

    public async Task<ChangeOutcome> FollowAsync(string job, CancellationToken cancellation)
    {
        var quoted = job.Replace(@"\", @"\\").Replace("'", @"\'");
        var found = await QueryAsync($"SELECT * FROM Msvm_ConcreteJob WHERE InstanceID = '{quoted}'", cancellation);

        // A job is gone some minutes after its end, and once vmms has stopped, however far it got.
        if (found is not [var known])
        {
            return new ChangeOutcome(Refusal: "its job has vanished");
        }

        // Its description is in the host's language.
        return known.Number("JobState") switch
        {
            8 or 9 or 10 => new ChangeOutcome(
                Refusal: $"{known.Text("ErrorDescription")?.Trim() ?? "failed"} ({known.Number("ErrorCode")})"),
            7 or 32768 => new ChangeOutcome(),
            _ => new ChangeOutcome(job),
        };
    }

    private static string Explain(CimFailedException failure) => failure.Error switch
    {
        CimError.InvalidNamespace or CimError.Absent =>
            "Hyper-V is not installed on this machine, or its management interface cannot be loaded.",
        CimError.AccessDenied => "Hyper-V denies access. Run as an administrator, or in Hyper-V Administrators.",
        _ => $"A call to Hyper-V failed: {failure.Message.Trim()}",
    };

    private async Task<ChangeOutcome> ChangeAsync(
        Func<string, Task<(uint Code, string? Job)>> modify, CimObject instance, CancellationToken cancellation)
    {
        var text = EmbeddedInstance.Of(instance);
        var (code, job) = await _whileBusy.ExecuteAsync(
            async token => await CallAsync(() => modify(text), token), cancellation);
        return code switch
        {
            ReturnCodes.Done => new ChangeOutcome(),
            ReturnCodes.JobStarted => new ChangeOutcome(job ?? throw new HypervisorException("Hyper-V named no job.")),
            _ when ReturnCodes.IsTransient(code) || ReturnCodes.IsDenial(code) =>
                throw new HypervisorException($"Hyper-V did not take a change: {ReturnCodes.Describe(code)}."),
            _ => new ChangeOutcome(Refusal: ReturnCodes.Describe(code)),
        };
    }

    private async Task<T> CallAsync<T>(Func<Task<T>> call, CancellationToken cancellation)
    {
        try
        {
            return await _timeout.ExecuteAsync(
                async token =>
                {
                    await _inFlight.WaitAsync(token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                    token.ThrowIfCancellationRequested();
                    var task = call();
                    _inFlight = task;
                    return await task.WaitAsync(token);
                },
                cancellation);
        }
        catch (TimeoutRejectedException)
        {
            throw new HypervisorException("Hyper-V does not answer.");
        }
        catch (CimFailedException failure)
        {
            throw new HypervisorException(Explain(failure), failure);
        }
    }
}
