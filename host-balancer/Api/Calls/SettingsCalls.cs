using Balancer.Host.Api.Replies;
using Balancer.Host.Configuration;
using Balancer.Host.Loop;
using Balancer.Host.State;
using Balancer.Hypervisors;
using Balancer.V1;
using Grpc.Core;

namespace Balancer.Host.Api.Calls;

/// <summary>The calls that change settings and the list of guests. They run in the state's turn.</summary>
internal sealed class SettingsCalls(LiveConfig file, SettingsStore store, Snapshots snapshots)
{
    private const int MaxQemuVms = 4096;

    public VmSettings UpdateVm(UpdateVmRequest request)
    {
        var running = snapshots.Latest.Vms.Select(vm => vm.Name);
        List<string> names = [.. running, .. file.Current.Vms.Select(vm => vm.Name), .. store.Current.Vms.Keys];
        if (!names.Contains(request.Vm))
        {
            throw Refusal.NoSuchVm(request.Vm, names);
        }

        var settings = SettingsMessages.Updated(store.Current.Vms.GetValueOrDefault(request.Vm, new()), request);
        var full = snapshots.Latest.Vms.FirstOrDefault(vm => vm.Name == request.Vm)?.Facts.FullSize;
        if (UnitSlip.InLimit(settings, full) is { } slip)
        {
            throw Refusal.BadField(settings.Pin is null ? "max_bytes" : "pin_bytes", slip);
        }

        store.ChangeVm(request.Vm, _ => settings);
        return SettingsMessages.From(store.Current.Vms.GetValueOrDefault(request.Vm, new()));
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

        store.ChangePool(now => pool with { IsPaused = now.IsPaused });
        return SettingsMessages.From(store.Current.Pool);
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

    private IReadOnlyList<VmConfig> QemuVms() => file.Current.Hypervisor.Stated == Platform.PlainQemu
        ? store.Current.Over(file.Current).Vms
        : throw Refusal.Of(
            StatusCode.FailedPrecondition,
            "VMS_ARE_DISCOVERED",
            "The hypervisor lists this host's VMs. For a pool of plain QEMU guests, put [qemu] in the configuration.");
}
