using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Inputs.Pool;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Hypervisors;
using Balancer.UserText;
using Balancer.V1;
using Grpc.Core;

namespace Balancer.Host.Api.Calls;

/// <summary>The calls that change settings and the list of guests. They run in the state's turn.</summary>
internal sealed class SettingsCalls(LiveConfig file, SettingsStore store, Snapshots snapshots)
{
    private const int MaxQemuVms = 4096;
    private const int MaxWaitingNames = 10_000;

    public VmSettings UpdateVm(UpdateVmRequest request)
    {
        var (pool, name) = (snapshots.Latest, Fields.Name("vm", request.Vm));
        var vm = pool.Vms.FirstOrDefault(one => one.Name == name)?.Facts;
        var isNew = vm is null && IsNew(request);
        var settings = SettingsMessages.Updated(store.Current.Of(name, vm?.Id), request);
        if (UnitSlip.InLimit(settings, vm?.FullSize) is { } slip)
        {
            throw Refusal.BadField(settings.Pin is null ? "max_bytes" : "pin_bytes", slip);
        }

        var isChanged = settings != store.Current.Of(name, vm?.Id);
        if (!request.ValidateOnly)
        {
            store.ChangeVm(name, stored => SettingsMessages.Updated(stored, request), vm?.Id);
        }

        var reply = SettingsMessages.From(settings);
        if (isNew)
        {
            reply.Consequences = new() { Warnings = { $"No VM named {name} runs. The settings wait for one." } };
        }
        else if (vm is not null && isChanged)
        {
            reply.Consequences = ConsequencesReply.OfVm(pool, vm.With(vm.Layers with { Stored = settings }));
        }

        return reply;
    }

    public PoolSettings UpdatePool(UpdatePoolRequest request)
    {
        var stored = store.Current;
        var message = Fields.Update(SettingsMessages.From(stored.Pool), request.Settings ?? new(), request.UpdateMask);
        var pool = SettingsMessages.Read(message);
        if (pool.Size != stored.Pool.Size
            && PoolFloor.Objection(snapshots.Latest, stored with { Pool = pool }, file.Current) is { } objection)
        {
            throw Refusal.BadField("size_bytes", objection);
        }

        var (round, next) = (snapshots.Latest, (stored with { Pool = pool }).Over(file.Current));
        if (!request.ValidateOnly)
        {
            store.ChangePool(now => pool with { IsPaused = now.IsPaused });
        }

        var reply = SettingsMessages.From(pool);
        if ((pool.Size, pool.MaxSlowdown) != (stored.Pool.Size, stored.Pool.MaxSlowdown))
        {
            var size = pool.Size == stored.Pool.Size
                ? round.Settings.Size
                : next.PoolSize ?? HostMemory.DefaultPool(round.Outlook.Host?.Usable ?? HostMemory.ReadTotal());
            var vms = round.Vms.Select(vm => vm.Facts).ToList();
            reply.Consequences = ConsequencesReply.Of(round, vms, size, next.MaxSlowdown);
        }

        return reply;
    }

    public AddVmResponse AddVm(AddVmRequest request)
    {
        var (name, qmp) = (Fields.Name("vm", request.Vm), Fields.SocketPath("qmp", request.Qmp));
        var channel = request.Channel.Length > 0 ? Fields.SocketPath("channel", request.Channel) : null;
        if (channel == qmp)
        {
            throw Refusal.BadField("channel", "The agent's socket cannot be the QMP socket.");
        }

        var vms = QemuVms();
        if (vms.Any(vm => (vm.Name, vm.QmpSocket, vm.ChannelSocket) == (name, qmp, channel)))
        {
            return new AddVmResponse();
        }

        string[] sockets = channel is null ? [qmp] : [qmp, channel];
        var rival = vms.FirstOrDefault(
            vm => vm.Name == name || sockets.Contains(vm.QmpSocket) || sockets.Contains(vm.ChannelSocket));
        if (rival is not null)
        {
            var what = rival.Name == name ? "is in the pool with other sockets" : "has one of these sockets";
            throw Refusal.Of(StatusCode.AlreadyExists, "VM_EXISTS", $"{Refusal.Quote(rival.Name)} {what}.");
        }

        if (vms.Count >= MaxQemuVms)
        {
            throw Refusal.Of(StatusCode.ResourceExhausted, "TOO_MANY_VMS", $"The pool has {MaxQemuVms} VMs already.");
        }

        store.AddQemuVm(new StoredQemuVm(name, qmp, channel));
        return new AddVmResponse();
    }

    public RemoveVmResponse RemoveVm(RemoveVmRequest request)
    {
        var names = QemuVms().Select(vm => vm.Name).ToList();
        if (!names.Contains(request.Vm))
        {
            throw Refusal.NoSuchVm(request.Vm, names);
        }

        store.RemoveQemuVm(request.Vm, isInFile: file.Current.Vms.Any(vm => vm.Name == request.Vm));
        return new RemoveVmResponse();
    }

    /// <summary>Whether nothing knows the name of a VM that does not run. A likely slip is refused.</summary>
    private bool IsNew(UpdateVmRequest request)
    {
        var running = snapshots.Latest.Vms.Select(vm => vm.Name);
        List<string> names = [.. running, .. file.Current.Vms.Select(vm => vm.Name), .. store.Current.Names];
        if (names.Contains(request.Vm))
        {
            return false;
        }

        if (!request.AllowMissing && Suggestion.For(request.Vm, names) is [_, ..] suggestion)
        {
            var advice = "For a VM that has yet to start, add --new.";
            var message = $"There is no VM named {Refusal.Quote(request.Vm)}.{suggestion} {advice}";
            throw Refusal.Of(StatusCode.NotFound, "NO_SUCH_VM", message);
        }

        return store.Current.Vms.Count < MaxWaitingNames
            ? true
            : throw Refusal.Of(StatusCode.ResourceExhausted, "TOO_MANY_VMS", $"{MaxWaitingNames} names have settings.");
    }

    private IReadOnlyList<VmConfig> QemuVms() => file.Current.Hypervisor.Stated == Platform.PlainQemu
        ? store.Current.Over(file.Current).Vms
        : throw Refusal.Of(
            StatusCode.FailedPrecondition,
            "VMS_ARE_DISCOVERED",
            "The hypervisor lists this host's VMs. For a pool of plain QEMU guests, put [qemu] in the configuration.");
}
