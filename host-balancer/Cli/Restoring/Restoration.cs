using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs;
using Balancer.Host.Inputs.Agents;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Host.Vms;
using Balancer.Hypervisors;
using Balancer.Planning.Guard.Balloons;
using Balancer.UserText;
using static Balancer.Host.Cli.Restoring.RestorePlan;

namespace Balancer.Host.Cli.Restoring;

/// <param name="Problem">Why it has less than the pool allows, or null if it has not.</param>
internal sealed record RestoredVm(string Name, ByteSize Before, ByteSize After, ByteSize Full, string? Problem);

internal sealed record RestoreResult(ByteSize Pool, IReadOnlyList<RestoredVm> Vms);

/// <summary>One run of vmbal restore, over a roster that something else keeps up to date.</summary>
internal sealed class Restoration(
    HostConfig config, Roster roster, StateStore state, HostSensors sensors, TimeProvider time)
{
    /// <summary>Longer than a hypervisor call may take, so that a hung one gives its own message.</summary>
    private static readonly TimeSpan AnswerPatience = TimeSpan.FromSeconds(15);

    /// <summary>A balloon that stands still for this long is not going to arrive.</summary>
    private static readonly TimeSpan StillnessLimit = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan GrowthPatience = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(50);

    private readonly LoopClock _clock = new(time);

    /// <param name="names">Empty stands for every VM.</param>
    public async Task<RestoreResult> RunAsync(IReadOnlyList<string> names, CancellationToken cancellation)
    {
        var vms = await FindAsync(cancellation);
        var chosen = Choose(names, [.. vms.Select(vm => vm.Config.Name)]);
        var atRest = await BringToRestAsync(vms, cancellation);
        if (!roster.Vms.SequenceEqual(vms))
        {
            throw new CommandException("A VM started or stopped meanwhile, so nothing was granted. Run it again.");
        }

        var before = vms.ConvertAll(Observe);
        var inForce = PoolFloor.Of(before).WithoutAbsurdPool(state.Settings.Current.Over(config));
        var pool = new PoolSizer(sensors).Step(_clock.Now, inForce, before).Size;
        var plan = Make(pool, before, chosen, atRest);
        var outcomes = vms.Zip(before)
            .Where(pair => chosen.Contains(pair.First.Config.Name))
            .Select(pair => plan.TryGetValue(pair.First.Config.Name, out var size)
                ? GrowAsync(pair.First, pair.Second, size, pool, cancellation)
                : Task.FromResult(LeftAlone(pair.Second)));
        return new RestoreResult(pool, await Task.WhenAll(outcomes));
    }

    private static HashSet<string> Choose(IReadOnlyList<string> names, List<string> running) =>
        names.Except(running).FirstOrDefault() is { } unknown
            ? throw new CommandException($"No running VM is named \"{unknown}\".{Suggestion.For(unknown, running)}")
            : [.. names.Count > 0 ? names : running];

    private static RestoredVm LeftAlone(VmFacts vm)
    {
        var cause = vm.Polled.Problem ?? vm.MetadataProblem ?? Obstacles.Describe(vm);
        var problem = SizeOf(vm) < FullOf(vm) ? cause ?? "Its hypervisor did not take a target." : null;
        return new RestoredVm(vm.Config.Name, SizeOf(vm), SizeOf(vm), FullOf(vm), problem);
    }

    private static bool IsInForce(ByteSize target, PollerState polled) =>
        polled.AcknowledgedTarget == target && polled.AskedAt >= polled.AcknowledgedAt;

    /// <summary>No channel is opened: growing a VM needs no word from its guest.</summary>
    private VmFacts Observe(ListedVm vm) => VmFacts.Gather(vm, AgentState.None, state, config, _clock);

    private async Task<List<ListedVm>> FindAsync(CancellationToken cancellation)
    {
        bool IsListed() => roster.Vms.Count > 0 || !ReferenceEquals(roster.Listing, Listing.Complete);
        if (!await WaitAsync(IsListed, AnswerPatience, cancellation) || roster.Listing.Problem is not null)
        {
            throw new CommandException(roster.Listing.Problem ?? "The hypervisor did not list its VMs.");
        }

        List<ListedVm> vms = [.. roster.Vms];
        await WaitAsync(() => vms.Select(Observe).All(HasAnswered), AnswerPatience, cancellation);
        return vms.Select(Observe).FirstOrDefault(vm => vm.Size is null) is { } unseen
            ? throw new CommandException(
                $"Nothing was granted, since the size of {unseen.Config.Name} is unknown and it may hold the rest of "
                + $"the pool. {unseen.Polled.Problem} If it is stopped, take it out of the configuration.")
            : vms;

        // A VM that is found above its full size counts as starting until it has been seen to stand still.
        static bool HasAnswered(VmFacts vm) =>
            vm.Polled is { Problem: not null } or { Reading.Obstacle: not ResizeObstacle.Starting };
    }

    /// <summary>Replaces any target of the service's, which could still be moving a VM, by the VM's size.</summary>
    private async Task<HashSet<string>> BringToRestAsync(List<ListedVm> vms, CancellationToken cancellation)
    {
        var stops = vms.Select(async vm =>
        {
            var found = Observe(vm);
            var isAtRest = await SendAsync(vm, SizeOf(found), cancellation) || SizeOf(found) >= MostItMayHold(found);
            return isAtRest ? vm.Config.Name : null;
        });
        return [.. (await Task.WhenAll(stops)).OfType<string>()];
    }

    private async Task<RestoredVm> GrowAsync(
        ListedVm vm, VmFacts before, ByteSize target, ByteSize pool, CancellationToken cancellation)
    {
        var (name, from, full) = (vm.Config.Name, SizeOf(before), FullOf(before));
        if (target <= from)
        {
            return new RestoredVm(name, from, from, full, Problem: null);
        }

        var reason = $"Raised from {from} to {target} by vmbal restore, of a full size of {full} in a pool of {pool}.";
        state.Decisions.Add(new Decision(time.GetUtcNow(), name, from, target, reason));
        if (!await SendAsync(vm, target, cancellation))
        {
            return LeftAlone(Observe(vm));
        }

        var (size, deadline) = (from, _clock.Now + GrowthPatience);
        while (size < target
            && _clock.Now < deadline
            && await WaitAsync(() => SizeOf(Observe(vm)) > size, StillnessLimit, cancellation))
        {
            size = SizeOf(Observe(vm));
        }

        var problem = size + BalloonLedger.Tolerance < target ? $"It has not taken its grant of {target} yet." : null;
        return new RestoredVm(name, from, size, full, problem);
    }

    /// <returns>Whether the VM's size has been read with the target in force.</returns>
    private async Task<bool> SendAsync(ListedVm vm, ByteSize target, CancellationToken cancellation)
    {
        if (vm.Poller is not { } poller || !Observe(vm).CanResize)
        {
            return false;
        }

        poller.Send(target);
        await WaitAsync(
            () => IsInForce(target, poller.State) || !Observe(vm).CanResize, AnswerPatience, cancellation);
        return IsInForce(target, poller.State);
    }

    private async Task<bool> WaitAsync(Func<bool> condition, TimeSpan patience, CancellationToken cancellation)
    {
        var deadline = _clock.Now + patience;
        while (!condition())
        {
            if (_clock.Now >= deadline)
            {
                return false;
            }

            await Task.Delay(Pause, time, cancellation);
        }

        return true;
    }
}
