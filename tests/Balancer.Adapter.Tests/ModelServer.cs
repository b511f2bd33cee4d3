using Balancer.Adapter.Servers;
using Balancer.Core.Sizes;

namespace Balancer.Adapter.Tests;

/// <summary>A cache with one setting, which evicts at once what is over it.</summary>
internal sealed class ModelServer : IServer
{
    public const string Name = "limit";

    public string Run { get; set; } = "first";

    public ByteSize Limit { get; set; } = ByteSize.FromMiB(1000);

    public ByteSize Used { get; set; } = ByteSize.FromMiB(800);

    /// <summary>What its process holds however little it uses, as a fragmented heap does.</summary>
    public ByteSize Kept { get; set; }

    public TimeSpan Lost { get; set; }

    /// <summary>Whether a change is made, and its answer lost.</summary>
    public bool LosesAnswers { get; set; }

    public ServerReading Reading =>
        new(Run, new Dictionary<string, long> { [Name] = Limit.Bytes }, Used) { LimitName = Name, Lost = Lost };

    public Task<ServerReading> ReadAsync(CancellationToken cancellation) => Task.FromResult(Reading);

    public IReadOnlyList<Setting> SettingsFor(ByteSize limit, bool isLargest, ServerReading reading) =>
        [new(Name, limit.Bytes)];

    public Task SetAsync(Setting setting, CancellationToken cancellation)
    {
        Limit = new ByteSize(setting.Value);
        Used = Used.AtMost(Limit);
        return LosesAnswers ? throw new ServerException("No answer.") : Task.CompletedTask;
    }

    public Task<ByteSize> ReadResidentAsync(CancellationToken cancellation) => Task.FromResult(Used.AtLeast(Kept));

    public void Dispose()
    {
    }
}
