using System.Diagnostics;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;
using Balancer.Lab.Libvirt;
using Balancer.Lab.Processes;
using Balancer.Lab.Product;

namespace Balancer.Benchmarks.Operating;

/// <summary>Three real guests that do not fit while they boot, through a reboot of their libvirt host.</summary>
internal static class HostRebootTrial
{
    private static readonly ByteSize Pool = ByteSize.FromMiB(1100);
    private static readonly TimeSpan BootHold = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Limit = TimeSpan.FromMinutes(8);

    public static async Task<bool> RunAsync(CancellationToken cancellation)
    {
        var hook = Path.GetFullPath(Path.Combine(LabPaths.Artifacts, "../packaging/libvirt/vmbal"));
        var daemon = new LabLibvirtd { QemuHook = hook };
        List<LabGuest> booted = [];
        await using var guests = new GuestGroup(booted, daemon);
        await daemon.StartAsync(cancellation);
        foreach (var name in (string[])["db", "mail", "web"])
        {
            var spec = new GuestSpec { Name = name, BootHold = BootHold, Swap = ByteSize.Zero };
            booted.Add(await LabGuest.BootAsync(spec, daemon, cancellation));
            await daemon.VirshAsync(["autostart", name], cancellation);
        }

        await daemon.PowerOffAsync(cancellation);
        await using var service = new HostService(Pool, guests);
        await Patience.UntilAsync(
            "the service", async token => await service.TryGetStatusAsync(token) is not null, cancellation);
        await InstallStrictHookAsync(daemon, service, cancellation);

        var clock = Stopwatch.StartNew();
        await daemon.StartAsync(cancellation);
        await Patience.UntilAsync("every guest to give figures", AreAllBackAsync, Limit, cancellation);

        var (kills, isOverdrawn) = (guests.Sum(guest => guest.OomKills), service.Log.Contains("overdrawn"));
        Console.WriteLine(service.Log);
        Console.WriteLine(
            $"Three guests of 512 MiB in a pool of {Pool} were back {clock.Elapsed.TotalSeconds:0} s after libvirtd's "
            + $"start. Processes killed: {kills}. The pool was {(isOverdrawn ? "" : "never ")}overdrawn.");
        return kills == 0 && !isOverdrawn;

        async Task<bool> AreAllBackAsync(CancellationToken token) =>
            (await service.TryGetStatusAsync(token))?.Vms.Count(vm => vm.HasFloorBytes) == guests.Count;
    }

    /// <summary>libvirt gives a hook no environment but PATH, so a wrapper adds the options.</summary>
    private static async Task InstallStrictHookAsync(
        LabLibvirtd daemon, HostService service, CancellationToken cancellation)
    {
        var bin = Directory.CreateDirectory(daemon.PathOf("bin")).FullName;
        File.Copy(LabPaths.Host, $"{bin}/published");
        await File.WriteAllTextAsync(
            $"{bin}/vmbal",
            $"#!/bin/sh\nshift\nexec {bin}/published libvirt-hook --strict --host {service.ApiSocket} \"$@\"\n",
            cancellation);
        await ChildProcess.RunAsync("chmod", ["a+rx", $"{bin}/vmbal"], "", cancellation);
        await LabLibvirtd.HandOverAsync(Path.GetDirectoryName(service.ApiSocket)!, cancellation);
    }
}
