using Balancer.Host.Configuration;
using Balancer.Hypervisors;
using Balancer.Hypervisors.Qmp;

namespace Balancer.Host.Vms;

/// <summary>Keeps the roster equal to the plain QEMU guests of the file and the API.</summary>
/// <remarks>A guest that is taken out of them keeps its memory, so it stays on the roster while it runs.</remarks>
internal sealed class QemuList(Func<IReadOnlyList<VmConfig>> configured, Roster roster, TimeProvider time)
{
    public async Task RunAsync(CancellationToken cancellation)
    {
        using var ticker = new Ticker(VmPoller.Interval, time);
        while (true)
        {
            await ticker.WaitAsync(cancellation);
            Follow();
        }
    }

    public void Follow()
    {
        MarkSharedUuids();
        var wanted = configured();
        var (listed, leftOver) = (roster.Vms.Where(vm => !vm.IsLeftOver), roster.Vms.Where(vm => vm.IsLeftOver));
        if (roster.IsFilled
            && wanted.SequenceEqual(listed.Select(vm => vm.Config))
            && leftOver.All(vm => StillRuns(vm, listed)))
        {
            return;
        }

        var unclaimed = roster.Vms.ToList();
        var bySocket = unclaimed.ToLookup(vm => Resolved(vm.Config.QmpSocket) ?? vm.Config.Name);
        List<ListedVm> vms = [];
        foreach (var config in wanted)
        {
            var known = bySocket[Resolved(config.QmpSocket) ?? config.Name].FirstOrDefault(unclaimed.Remove);
            vms.Add(Manage(config, known));
        }

        var names = vms.Select(vm => vm.Config.Name).ToHashSet();
        var kept = unclaimed.Where(vm => StillRuns(vm, vms)).Select(vm => Keep(vm, names)).ToList();
        roster.Replace([.. vms, .. kept]);
        roster.Listing = Listing.Complete with { LeftOver = kept.ConvertAll(vm => vm.Config.Name) };
    }

    /// <summary>QEMU serves one client on a socket, so two spellings of its path must share a connection.</summary>
    private static string? Resolved(string? path)
    {
        if (Path.GetDirectoryName(path) is not { Length: > 0 } parent)
        {
            return path;
        }

        var entry = new FileInfo(Path.Join(Resolved(parent), Path.GetFileName(path)));
        try
        {
            return entry.LinkTarget is null ? entry.FullName : Resolved(entry.ResolveLinkTarget(true)!.FullName);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return entry.FullName;
        }
    }

    /// <summary>False too if it is the same QEMU as a listed VM, or its size was never known.</summary>
    private static bool StillRuns(ListedVm vm, IEnumerable<ListedVm> listed) => vm.Poller?.State switch
    {
        { Reading.ProcessId: { } process } =>
            QemuProcess.Find(process) is not null
            && listed.All(other => other.Poller?.State.Reading?.ProcessId != process),
        { Reading: not null, IsAbsent: false } => File.Exists(vm.Config.QmpSocket),
        _ => false,
    };

    /// <summary>A VM whose socket has changed leaves its name to the new one.</summary>
    private static ListedVm Keep(ListedVm vm, HashSet<string> names)
    {
        var name = vm.Config.Name;
        while (!names.Add(name))
        {
            name += " (old)";
        }

        var config = new VmConfig(name) { QmpSocket = vm.Config.QmpSocket, Settings = new() { OptsOut = true } };
        return vm.IsLeftOver && name == vm.Config.Name
            ? vm
            : new ListedVm(config, vm.Poller) { Platform = Platform.PlainQemu, IsLeftOver = true };
    }

    /// <summary>The mark stays, so that a guest's identity does not change again when its twin stops.</summary>
    private void MarkSharedUuids()
    {
        Dictionary<string, ListedVm> firsts = [];
        foreach (var vm in roster.Vms)
        {
            if (vm.Polled is { Problem: null, Reading.Id: { } id } && !vm.IsLeftOver && !firsts.TryAdd(id, vm))
            {
                vm.SharesUuid = firsts[id].SharesUuid = true;
            }
        }
    }

    private ListedVm Manage(VmConfig config, ListedVm? known)
    {
        if (known is { IsLeftOver: false } && known.Config.Name == config.Name)
        {
            known.Config = config;
            return known;
        }

        var poller = known?.Poller
            ?? (config.QmpSocket is { } qmp ? new VmPoller(new QmpVirtualMachine(qmp, time), time) : null);
        return new ListedVm(config, poller) { Platform = Platform.PlainQemu };
    }
}
