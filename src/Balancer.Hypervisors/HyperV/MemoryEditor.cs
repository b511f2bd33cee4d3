using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>Changes one VM's memory settings, one job at a time, and never before the owner's are stored.</summary>
/// <remarks>They are stored twice: in the VM's notes, which travel, and here, where nobody edits them.</remarks>
internal sealed class MemoryEditor(HyperVClient client, IOwnerStore owners, Guid vm)
{
    private ChangeOutcome _last = new();
    private bool _isHandingBack;

    public bool IsBusy => _last.Job is not null;

    public string? Refusal => _last.Refusal;

    /// <summary>The VM's notes, as last seen.</summary>
    public string Notes { get; set; } = "";

    /// <summary>Whether there may be anything to hand back.</summary>
    public bool HasRecord => owners.Find(vm) is not null || OwnerNote.IsIn(Notes);

    /// <summary>
    /// A size below those that vmbal wrote may come from a checkpoint of a shrunken VM, so only a higher one counts.
    /// </summary>
    public OwnerSettings OwnerOf(MemorySettings memory) =>
        Recorded(memory) is { } kept && memory.Quantity <= kept.Highest ? kept : OwnerSettings.In(memory);

    public async Task FollowJobAsync(CancellationToken cancellation)
    {
        _last = _last.Job is { } job ? await client.FollowAsync(job, cancellation) : _last;
        if (_isHandingBack && !IsBusy)
        {
            _isHandingBack = false;
            await (Refusal is null ? RecordAsync(null, cancellation) : Task.CompletedTask);
        }
    }

    public async Task WaitForJobAsync(CancellationToken cancellation)
    {
        _last = await client.WaitAsync(_last, cancellation);
        await FollowJobAsync(cancellation);
    }

    public async Task ChangeAsync(MemorySettings from, MemorySettings to, CancellationToken cancellation)
    {
        var owner = OwnerOf(from);
        ByteSize[] sizes = [from.Quantity, to.Quantity];
        owner = owner with
        {
            Lowest = sizes.Aggregate(owner.Lowest, SizeArithmetic.AtMost),
            Highest = sizes.Aggregate(owner.Highest, SizeArithmetic.AtLeast),
        };
        await RecordAsync(owner, cancellation);
        _isHandingBack = false;
        _last = await client.ChangeAsync(to, cancellation);
    }

    /// <summary>Starts to put the owner's values back. They are forgotten once that is seen to have worked.</summary>
    /// <param name="isOff">Only then can a static VM get its start-up size back without growing.</param>
    public async Task HandBackAsync(bool isOff, CancellationToken cancellation)
    {
        await FollowJobAsync(cancellation);
        if (IsBusy || !HasRecord)
        {
            return;
        }

        // Notes that are seconds old may show a line that an earlier hand-back has taken out.
        Notes = await client.EditNotesAsync(vm, notes => notes, cancellation);
        var memory = await client.MemoryOfAsync(vm, cancellation);
        if (Recorded(memory) is not { } owner || (!memory.IsDynamic && !isOff && memory.Quantity != owner.Startup))
        {
            return;
        }

        var restored = memory.WithSteering(owner.Buffer, owner.Weight);
        restored = isOff && owner.Explains(memory) ? restored.WithQuantity(owner.Startup) : restored;
        var isAsItWas = OwnerSettings.In(restored) == OwnerSettings.In(memory);
        _last = isAsItWas ? new ChangeOutcome() : await client.ChangeAsync(restored, cancellation);
        _isHandingBack = true;
        await FollowJobAsync(cancellation);
    }

    /// <summary>A note that differs from this host's record was made since, on another host.</summary>
    private OwnerSettings? Recorded(MemorySettings memory) => (owners.Find(vm), OwnerNote.In(Notes, memory)) switch
    {
        ({ } own, { } noted) when own with { Lowest = noted.Lowest } == noted => own,
        var (own, noted) => noted ?? own,
    };

    /// <param name="owner">Null forgets them.</param>
    private async Task RecordAsync(OwnerSettings? owner, CancellationToken cancellation)
    {
        // The note is written last and removed first, so that a failure never leaves it alone.
        if (owner is not null && owner != owners.Find(vm))
        {
            await owners.SetAsync(vm, owner, cancellation);
        }

        if (owner is null || !Notes.Contains(OwnerNote.Of(owner), StringComparison.Ordinal))
        {
            Notes = await client.EditNotesAsync(vm, notes => OwnerNote.Put(notes, owner), cancellation);
        }

        await (owner is null ? owners.SetAsync(vm, null, cancellation) : Task.CompletedTask);
    }
}
