using Balancer.Core.Reports;
using Balancer.Core.Sizes;
using Balancer.Elastic;

namespace Balancer.Agent.Cooperation.Pricing;

/// <summary>What applications have asked for lately. Any user can write here, so all of it is bounded.</summary>
internal sealed class DemandBook
{
    public const int MostHolders = 64;

    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(5);

    private readonly Dictionary<string, (DemandMessage Message, TimeSpan At)> _byHolder = [];

    public void Note(TimeSpan now, string text)
    {
        if (DemandMessage.Parse(text) is { } message
            && (_byHolder.Count < MostHolders || _byHolder.ContainsKey(message.Holder)))
        {
            _byHolder[message.Holder] = (message, now);
        }
    }

    /// <param name="unused">Memory that they could have taken already, and so need not be given.</param>
    public ElasticDemand Total(TimeSpan now, ByteSize guestSize, ByteSize unused)
    {
        foreach (var (holder, _) in _byHolder.Where(pair => now - pair.Value.At > Lifetime).ToList())
        {
            _byHolder.Remove(holder);
        }

        var all = _byHolder.Values.Select(entry => entry.Message).ToList();
        var missing = all.FindAll(message => message is { SecondsSaved: > 0, WantedBytes: > 0 });
        return new ElasticDemand(
            guestSize - ByteSize.Min(unused, guestSize),
            Held: ByteSize.Min(new ByteSize(all.Sum(message => message.HeldBytes)), guestSize),
            Wanted: ByteSize.Min(new ByteSize(missing.Sum(message => message.WantedBytes)), guestSize),
            Math.Min(missing.Sum(message => message.SecondsSaved), 1));
    }
}
