using Balancer.Protocol.Tests.Support;
using Grpc.Core;

namespace Balancer.Protocol.Tests.Released;

/// <summary>Messages that a released agent sent from a lab guest, one a line. The file never changes.</summary>
public sealed class ReleasedAgentTests
{
    private static readonly byte[][] Messages = Array.ConvertAll(
        File.ReadAllLines(Path.Combine(AppContext.BaseDirectory, "Released", "agent-0.1.0.base64")),
        Convert.FromBase64String);

    [Theory]
    [MemberData(nameof(TestVm.Transports), MemberType = typeof(TestVm))]
    public async Task ItsMessages_AreUnderstood(string transport)
    {
        await using var host = await TestHost.StartAsync();
        var vm = new TestVm(host, transport);

        Assert.Equal(StatusCode.OK, await vm.SendAsync(Messages[..3]));
        var measured = host.Hub.StateOf("vm").Report!;
        Assert.Equal((536_313_856, 152_899_584), (measured.Size.Bytes, measured.Floor.Bytes));
        Assert.Equal(27_889_859, measured.Measurement!.WorkingSet.Bytes);
        Assert.Equal(39, measured.Measurement.Curve.Points.Count);
        Assert.Equal(63_837_032, measured.Elastic!.Wanted.Bytes);
        Assert.Null(measured.Net);

        Assert.Equal(StatusCode.OK, await vm.SendAsync([Messages[0], Messages[3]]));
        var containers = host.Hub.StateOf("vm").Report!.Containers;
        Assert.Equal([("db", null), ("backup", 64)], containers.Select(one => (one.Name, one.Limit?.MiB)));
    }
}
