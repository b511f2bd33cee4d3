using Balancer.Hypervisors;
using Balancer.Hypervisors.Proxmox;
using Balancer.UserText.Toml;

namespace Balancer.Host.Configuration;

/// <summary>What runs the VMs, where the file does not list their QMP sockets.</summary>
internal sealed record HypervisorSettings
{
    public static readonly Dictionary<string, string[]> KeysByTable = new()
    {
        ["qemu"] = [],
        ["hyperv"] = [],
        ["libvirt"] = ["uri"],
        ["proxmox"] = ["url", "token_file", "certificate"],
    };

    /// <summary>What the file asks for. Null leaves the choice to the host.</summary>
    public Platform? Stated { get; init; }

    /// <summary>Null leaves the choice of daemon to the environment.</summary>
    public string? LibvirtUri { get; init; }

    public ProxmoxSettings Proxmox { get; init; } = new();

    public static HypervisorSettings Read(ConfigSection root, IReadOnlyList<VmConfig> vms, string baseDirectory)
    {
        var libvirt = root.Section("libvirt");
        var uri = libvirt.Read("uri", Configuration.LibvirtUri.Parse, null);
        var hasQmp = vms.Any(vm => vm.QmpSocket is not null) || root.Has("qemu");
        root.Section("qemu");
        if (uri is not null && hasQmp)
        {
            libvirt.Reject("uri", "uri: A pool holds libvirt's domains or VMs with a qmp socket, not both.");
        }

        if (root.Has("proxmox") && (uri is not null || hasQmp))
        {
            root.Reject("proxmox", "A pool of Proxmox's VMs cannot have a libvirt.uri or VMs with a qmp socket too.");
        }

        root.Section("hyperv");
        if (root.Has("hyperv") && (hasQmp || root.Has("proxmox") || root.Has("libvirt")))
        {
            root.Reject("hyperv", "A pool of Hyper-V's VMs cannot have another hypervisor's too.");
        }

        return new HypervisorSettings
        {
            Stated = root switch
            {
                _ when hasQmp => Platform.PlainQemu,
                _ when root.Has("hyperv") => Platform.HyperV,
                _ when root.Has("proxmox") => Platform.Proxmox,
                _ when root.Has("libvirt") => Platform.Libvirt,
                _ => null,
            },
            LibvirtUri = uri,
            Proxmox = ReadProxmox(root.Section("proxmox"), baseDirectory),
        };
    }

    /// <param name="libvirtVariable">The environment's choice of a daemon, which shows that libvirt is meant.</param>
    public Platform Choose(string? libvirtVariable) =>
        Stated ?? (Proxmox.IsInstalled && string.IsNullOrEmpty(libvirtVariable) ? Platform.Proxmox : Platform.Libvirt);

    public bool IsSameAs(HypervisorSettings other) =>
        this == other with { Proxmox = other.Proxmox with { Certificates = Proxmox.Certificates } }
        && Proxmox.Certificates.SequenceEqual(other.Proxmox.Certificates);

    public Platform Choose() => OperatingSystem.IsWindows()
        ? Stated ?? Platform.HyperV
        : Choose(Environment.GetEnvironmentVariable(Configuration.LibvirtUri.Variable));

    private static ProxmoxSettings ReadProxmox(ConfigSection section, string baseDirectory)
    {
        var defaults = new ProxmoxSettings();
        var tokenFile = section.Read("token_file", text => ConfigValues.FullPath(text, baseDirectory), null);
        var certificate = section.Read("certificate", text => ConfigValues.FullPath(text, baseDirectory), null);
        return defaults with
        {
            Url = section.Read("url", ParseUrl, defaults.Url),
            TokenFile = tokenFile ?? defaults.TokenFile,
            MayCreateToken = tokenFile is null,
            Certificates = certificate is null ? defaults.Certificates : [certificate],
        };
    }

    private static Uri ParseUrl(string text) =>
        Uri.TryCreate(text.Trim(), UriKind.Absolute, out var url)
        && url is { Scheme: "https", PathAndQuery: "/", UserInfo: "" }
            ? url
            : throw new FormatException($"\"{text}\" is not a server's address, such as \"https://127.0.0.1:8006\".");
}
