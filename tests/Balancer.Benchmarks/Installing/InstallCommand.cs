using System.CommandLine;
using Balancer.Core.Sizes;
using Balancer.Lab;
using Balancer.Lab.Guests;

namespace Balancer.Benchmarks.Installing;

/// <summary>./dev try-packages: the Debian packages in a real guest with systemd. The first failure ends it.</summary>
internal sealed class InstallCommand : Command
{
    public InstallCommand()
        : base("install", "Install, upgrade and remove the Debian packages in a real guest")
    {
        var only = new Option<string>("--only") { Description = "One part" };
        only.AcceptOnlyFromAmong("agent", "host", "balance");
        Add(only);
        SetAction((parsed, cancellation) => RunAsync(parsed.GetValue(only), cancellation));
    }

    private static string Packages => Path.Combine(LabPaths.Artifacts, "packages");

    private static string Image => Path.Combine(LabPaths.Artifacts, "lab", "debian.ext4");

    private static async Task RunAsync(string? only, CancellationToken cancellation)
    {
        var manual = await Manual.ReadAsync(cancellation);
        if (only != "balance")
        {
            await TryInGuestAsync(only, manual, cancellation);
        }

        if (only is null or "balance")
        {
            await BalancedHost.TryAsync(Packages, Image, manual, cancellation);
        }
    }

    private static async Task TryInGuestAsync(string? only, Manual manual, CancellationToken cancellation)
    {
        var payload = Directory.GetFiles(Packages, "*_amd64.deb");
        var spec = new GuestSpec
        {
            Memory = ByteSize.FromGiB(3),
            Iops = 0,
            CanReboot = true,
            Files = [.. payload.Select(path => new GuestFile(path, $"/payload/{Path.GetFileName(path)}"))],
            ExtraArguments =
            [
                "-drive", $"id=root,if=none,format=raw,snapshot=on,file={Image}",
                "-device", "virtio-blk-pci,drive=root,serial=root,addr=0x12",
            ],
        };

        await using var guest = await LabGuest.BootAsync(spec, cancellation);
        var steps = new Steps(guest, cancellation);
        await (only == "host" ? Task.CompletedTask : AgentPackage.TryAsync(guest, steps, cancellation));
        await (only == "agent" ? Task.CompletedTask : HostPackage.TryAsync(steps, manual));
    }
}
