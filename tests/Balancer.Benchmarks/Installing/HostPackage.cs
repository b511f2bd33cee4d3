namespace Balancer.Benchmarks.Installing;

/// <summary>The host's package under a system libvirtd, by the very commands of the manual.</summary>
internal static class HostPackage
{
    /// <summary>They stay paused: emulated within an emulated guest, Linux takes too long to boot.</summary>
    private const string StartDomains = """
        echo 'security_driver = "none"' >>/etc/libvirt/qemu.conf
        systemctl restart libvirtd
        for name in db web; do
            cat >$name.xml <<END
        <domain type='qemu'>
          <name>$name</name>
          <memory unit='MiB'>256</memory>
          <os><type>hvm</type></os>
          <devices><controller type='virtio-serial'/><memballoon model='virtio'/></devices>
        </domain>
        END
            virsh define $name.xml
            virsh start --paused $name
        done
        """;

    public static async Task TryAsync(Steps steps, Manual manual)
    {
        await steps.CheckAsync("two domains run under a system libvirtd", StartDomains);
        await steps.CheckAsync(
            "installing the service starts nothing",
            $"{manual.Install}systemd-analyze verify vmbal.service\nnot pidof vmbal\nnot systemctl is-enabled vmbal");
        await steps.CheckAsync("the manual's commands start it, and attach a channel", manual.Start);
        await steps.CheckAsync(
            "under its unit it finds the domains, opens the channel and reloads its file",
            """
            await 'vmbal status | grep "^web .* 256 MiB"'
            await 'vmbal doctor | grep "Passed:.* channel"'
            sed -i '/^\[pool]/a size = "480MiB"' /etc/vmbal/vmbal.toml
            systemctl reload vmbal
            await 'vmbal status | grep "Pool 480 MiB"'
            """);
        await steps.CheckAsync(
            "an upgrade restarts it, and keeps its configuration and state",
            """
            vmbal set db --shares 1234
            before=$(pidof vmbal)
            dpkg --install vmbal_*.deb
            [ $(pidof vmbal) != $before ]
            vmbal set db | grep '1,\?234'
            vmbal status | grep 'Pool 480 MiB'
            """);
        await steps.CheckAsync(
            "the manual's way to remove it works",
            $"""
            export DEBIAN_FRONTEND=noninteractive
            echo 'APT::Get::Assume-Yes "true";' >/etc/apt/apt.conf.d/yes
            {manual.Remove}
            not pidof vmbal
            """);
    }
}
