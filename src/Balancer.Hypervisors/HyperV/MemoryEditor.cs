using Balancer.Core.Sizes;

namespace Balancer.Hypervisors.HyperV;

/// <summary>Changes one VM's memory settings, one job at a time, and never before the owner's are stored.</summary>
internal sealed class MemoryEditor(HyperVClient client, IOwnerStore owners, Guid vm)
{
    private ChangeOutcome _last = new();
    private bool _isHandingBack;

    public bool IsBusy => _last.Job is not null;

    public string? Refusal => _last.Refusal;

    /// <summary>
    /// A size below those that vmbal wrote may come from a checkpoint of a shrunken VM, so only a higher one counts.
    /// </summary>
    public OwnerSettings OwnerOf(MemorySettings memory) =>
        owners.Find(vm) is { } kept && memory.Quantity <= kept.Highest ? kept : OwnerSettings.In(memory);

    public async Task FollowJobAsync(CancellationToken cancellation)
    {
        _last = _last.Job is { } job ? await client.FollowAsync(job, cancellation) : _last;
        if (_isHandingBack && !IsBusy)
        {
            _isHandingBack = false;
            await (Refusal is null ? owners.SetAsync(vm, null, cancellation) : Task.CompletedTask);
        }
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
        await (owner == owners.Find(vm) ? Task.CompletedTask : owners.SetAsync(vm, owner, cancellation));
        _isHandingBack = false;
        _last = await client.ChangeAsync(to, cancellation);
    }

    /// <summary>Starts to put the owner's values back. They are forgotten once that is seen to have worked.</summary>
    /// <param name="isOff">Only then can a static VM get its start-up size back without growing.</param>
    public async Task HandBackAsync(bool isOff, CancellationToken cancellation)
    {
        await FollowJobAsync(cancellation);
        if (IsBusy || owners.Find(vm) is not { } owner)
        {
            return;
        }

        var memory = await client.MemoryOfAsync(vm, cancellation);
        if (!memory.IsDynamic && !isOff)
        {
            return;
        }

        var restored = memory.WithSteering(owner.Buffer, owner.Weight);
        restored = isOff && owner.Explains(memory) ? restored.WithQuantity(owner.Startup) : restored;
        _last = await client.ChangeAsync(restored, cancellation);
        _isHandingBack = true;
        await FollowJobAsync(cancellation);
    }
}
