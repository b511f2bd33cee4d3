using System.Net;
using System.Runtime.Versioning;
using System.Security.Cryptography;
using Balancer.Core.Sizes;
using Balancer.Protocol.Tcp;

namespace Balancer.Host.Tests.Support;

/// <summary>Fake VMs for a service: two that share 640 MiB, and four of fixed size that can turn bad.</summary>
[UnsupportedOSPlatform("windows")]
internal sealed class FloodScene : IAsyncDisposable
{
    private const int SharedMiB = 640;
    private const int FixedMiB = 256;

    private static readonly string[] BadVms = ["hung", "noise", "serial", "tcp"];
    private static readonly ByteSize IdleSet = ByteSize.FromMiB(32);

    private readonly string _directory = Directory.CreateTempSubdirectory("vmbal").FullName;
    private readonly Dictionary<string, FakeQemu> _qemus = [];
    private readonly IPEndPoint _address = FakeHost.FreeAddress();
    private readonly FakeGuest _busy;
    private readonly FakeGuest _idle;

    public FloodScene()
    {
        foreach (var name in BadVms.Concat(["busy", "idle"]))
        {
            _qemus[name] = new FakeQemu(PathOf(name), ByteSize.FromMiB(BadVms.Contains(name) ? FixedMiB : 512));
        }

        _busy = new FakeGuest(PathOf("busy.agent"), _qemus["busy"], IdleSet);
        _idle = new FakeGuest(PathOf("idle.agent"), _qemus["idle"], IdleSet);
        File.WriteAllText(PathOf("tcp.key"), RandomNumberGenerator.GetHexString(2 * Credential.SecretLength));
        File.SetUnixFileMode(PathOf("tcp.key"), UnixFileMode.UserRead);
        File.WriteAllText(Configuration, $$"""
            state_dir = "state"
            pool.size = "{{SharedMiB + (BadVms.Length * FixedMiB)}}MiB"
            api.socket = "api.sock"
            agents.listen = "{{_address}}"
            vm = [
              { name = "busy", qmp = "busy", channel = "busy.agent", boot_hold = 0 },
              { name = "idle", qmp = "idle", channel = "idle.agent", boot_hold = 0 },
              { name = "hung", qmp = "hung", min = "{{FixedMiB}}MiB" },
              { name = "noise", qmp = "noise", min = "{{FixedMiB}}MiB", channel = "noise.agent" },
              { name = "serial", qmp = "serial", min = "{{FixedMiB}}MiB", channel = "serial.agent" },
              { name = "tcp", qmp = "tcp", min = "{{FixedMiB}}MiB", credential_file = "tcp.key" },
            ]
            """);
    }

    public string Configuration => PathOf("vmbal.toml");

    public string ApiSocket => PathOf("api.sock");

    /// <summary>Whether the service has brought the two within their part of the pool.</summary>
    public bool FitsThePool => (_qemus["busy"].Actual + _qemus["idle"].Actual).MiB <= SharedMiB;

    /// <summary>Whether the busy VM has room for the load that <see cref="StartLoad"/> gives it.</summary>
    public bool IsRelieved => _qemus["busy"].Actual.MiB >= 400;

    public void StartLoad() => _busy.Use(ByteSize.FromMiB(336));

    /// <summary>Hangs one VM's QEMU for good and starts the flood. The service must be running until it ends.</summary>
    public Flooders TurnBad()
    {
        _qemus["hung"].Distort = _ => "";
        var flooders = new Flooders();
        flooders.SendNoise(PathOf("noise.agent"));
        flooders.SendReports(PathOf("serial.agent"));
        flooders.SendReports(_address, Credential.Load(PathOf("tcp.key")));
        flooders.SendStrangers(_address);
        return flooders;
    }

    public async ValueTask DisposeAsync()
    {
        await _busy.DisposeAsync();
        await _idle.DisposeAsync();
        foreach (var qemu in _qemus.Values)
        {
            await qemu.DisposeAsync();
        }

        Directory.Delete(_directory, recursive: true);
    }

    private string PathOf(string name) => Path.Combine(_directory, name);
}
