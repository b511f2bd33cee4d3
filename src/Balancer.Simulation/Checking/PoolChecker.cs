using Balancer.Planning.Control;
using Balancer.Simulation.Model;

namespace Balancer.Simulation.Checking;

/// <summary>
/// Keeps its own books from the hypervisor's side, in MiB. A grant must fit the pool, or else be paid for by what
/// donors have released since the pool was last known to be in order.
/// </summary>
internal sealed class PoolChecker
{
    /// <summary>Model sizes are fractions of a MiB, and lose less than a byte in each conversion.</summary>
    private const double Rounding = 0.001;

    private readonly Dictionary<ModelVm, Account> _accounts = [];
    private double _released;

    public void BeforeRound(List<ModelVm> vms, PoolSettings pool)
    {
        foreach (var vm in vms)
        {
            var before = _accounts.GetValueOrDefault(vm, new Account(vm.Exposure, vm.Exposure));
            var account = _accounts[vm] = Update(vm, before, pool);
            _released += Math.Max(0, before.Charge - account.Charge);
        }

        if (_accounts.Count > vms.Count)
        {
            _accounts.Keys.Except(vms).ToList().ForEach(gone => _accounts.Remove(gone));
        }
    }

    /// <param name="committed">The controller's own sum, which lags behind a release.</param>
    public void AfterRound(List<ModelVm> vms, PoolSettings pool, double committed, double reserved)
    {
        var (total, granted, isInOrder) = (0.0, 0.0, committed + reserved <= pool.Size.MiB);
        foreach (var vm in vms)
        {
            var before = _accounts[vm];
            var account = _accounts[vm] = Update(vm, before, pool);
            granted += Math.Max(0, account.Charge - before.Charge);
            _released += Math.Max(0, before.Charge - account.Charge);
            total += account.Charge;
            isInOrder &= !IsUnaccountedFor(vm);
        }

        if (granted > _released + Rounding && total > pool.Size.MiB + Rounding)
        {
            throw new BrokenPromiseException(
                Promise.NoGrantOverdraws,
                $"Grants of {granted:0.#} MiB took the VMs to {total:0.#} MiB in a pool of {pool.Size.MiB:0.#} MiB.");
        }

        // In a pool that is in order a grant takes free memory, and only releases yet to be seen stay on the books.
        _released = Math.Max(0, isInOrder ? Math.Min(_released, committed - total) : _released - granted);
    }

    private static Account Update(ModelVm vm, Account before, PoolSettings pool)
    {
        var given = Math.Max(Math.Min(vm.Size, before.Given), vm.Commanded);
        var promised = pool.Observe ? 0 : vm.Decision.Target?.MiB ?? 0;
        var known = Math.Max(vm.Seen.Actual?.Value.MiB ?? 0, promised);
        return new Account(given, Math.Max(given, known));
    }

    /// <summary>Its size has not been seen, or a grant from before a crash still stands.</summary>
    private static bool IsUnaccountedFor(ModelVm vm) =>
        vm.Seen.Actual is not { } actual || (vm.Seen.AcknowledgedTarget is null && vm.Commanded > actual.Value.MiB);

    /// <param name="Given">What it came with or was granted, and still holds or may come to hold.</param>
    /// <param name="Charge">Also what it took by itself, as by a reboot, once a reading has shown that.</param>
    private readonly record struct Account(double Given, double Charge);
}
