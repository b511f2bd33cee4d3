using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using Balancer.Core.Sizes;

namespace Balancer.Host.Tests.Support;

/// <summary>Fake VMs of 512 MiB, and the configuration of a service for them.</summary>
internal sealed class FakeHost : IAsyncDisposable
{
    public static readonly ByteSize Full = ByteSize.FromMiB(512);

    private readonly string _directory = Directory.CreateTempSubdirectory("vmbal").FullName;
    private readonly List<string> _tables = [];

    /// <param name="vms">Each with its working set in MiB. It needs 64 MiB more.</param>
    public FakeHost(params IEnumerable<(string Name, int WorkingSet)> vms)
        : this(withAgents: true, vms)
    {
    }

    public FakeHost(bool withAgents, IEnumerable<(string Name, int WorkingSet)> vms)
    {
        foreach (var (name, workingSet) in vms)
        {
            var stem = PathOf($"vm{Qemus.Count}");
            Qemus[name] = new FakeQemu($"{stem}.qmp", Full);
            if (withAgents)
            {
                Guests[name] = new FakeGuest($"{stem}.agent", Qemus[name], ByteSize.FromMiB(workingSet));
            }
            else
            {
                Qemus[name].WorkingSet = ByteSize.FromMiB(workingSet);
            }

            // A JSON string is a TOML one too.
            _tables.Add($"""
                [[vm]]
                name = {JsonSerializer.Serialize(name)}
                qmp = "{stem}.qmp"
                {(withAgents ? $"channel = \"{stem}.agent\"" : "min = \"25%\"")}
                boot_hold = 0
                """);
        }
    }

    public Dictionary<string, FakeQemu> Qemus { get; } = [];

    public Dictionary<string, FakeGuest> Guests { get; } = [];

    public string ApiSocket => PathOf("api.sock");

    public double HeldMiB => Qemus.Values.Sum(qemu => qemu.Actual.MiB);

    public static IPEndPoint FreeAddress()
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        return (IPEndPoint)socket.LocalEndPoint!;
    }

    public string PathOf(string name) => Path.Combine(_directory, name);

    /// <param name="keys">Dotted keys for the top of the file.</param>
    /// <returns>The file's path.</returns>
    public string Configure(int poolMiB, string keys = "")
    {
        File.WriteAllText(PathOf("vmbal.toml"), $"""
            state_dir = "state"
            api.socket = "api.sock"
            agents.vsock = "off"
            pool.size = "{poolMiB}MiB"
            pool.follow_host = "off"
            {keys}
            [qemu]
            {string.Join('\n', _tables)}
            """);
        return PathOf("vmbal.toml");
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(Guests.Values.Select(guest => guest.DisposeAsync().AsTask()));
        await Task.WhenAll(Qemus.Values.Select(qemu => qemu.DisposeAsync().AsTask()));
        Directory.Delete(_directory, recursive: true);
    }
}
