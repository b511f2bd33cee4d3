using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Balancer.Core.Reports;
using Balancer.Protocol.Channels;
using Balancer.V1;

namespace Balancer.Host.Inputs.Agents;

/// <summary>What waits to go to an agent: at most one message of each kind, so a deaf agent costs nothing.</summary>
internal sealed class AgentOutbox(TimeProvider time)
{
    private const double PriceChangeWorthTelling = 0.1;

    private static readonly TimeSpan RepeatAfter = TimeSpan.FromSeconds(2);

    private readonly Channel<bool> _bell = Channel.CreateBounded<bool>(1);
    private StreamResponse? _measure;
    private StreamResponse? _warmUp;
    private StreamResponse? _terms;
    private StreamResponse? _lending;
    private (HostTerms Terms, long At)? _offered;

    public void RequestMeasurement() => Put(ref _measure, new StreamResponse { Measure = new Measure() });

    public void RequestWarmUp() => Put(ref _warmUp, new StreamResponse { Measure = new Measure { WarmUp = true } });

    /// <summary>Only the control loop may call it.</summary>
    public void Offer(HostTerms terms)
    {
        if (_offered is (var last, var at)
            && last.Shrink == terms.Shrink
            && Math.Abs(terms.PricePerGiB - last.PricePerGiB) <= last.PricePerGiB * PriceChangeWorthTelling
            && time.GetElapsedTime(at) < RepeatAfter)
        {
            return;
        }

        _offered = (terms, time.GetTimestamp());
        var wire = new Terms { PricePerGib = terms.PricePerGiB, ShrinkBytes = (ulong)terms.Shrink.Bytes };
        Put(ref _terms, new StreamResponse { Terms = wire });
    }

    /// <summary>Only the control loop may call it. It is kept, so that an agent that starts again hears it.</summary>
    public void TellLending(bool isBelowFairShare)
    {
        if (_lending?.Lending.BelowFairShare != isBelowFairShare)
        {
            Put(ref _lending, new StreamResponse { Lending = new V1.Lending { BelowFairShare = isBelowFairShare } });
        }
    }

    /// <summary>The messages for one call, of the kinds that its agent acts on.</summary>
    public async IAsyncEnumerable<StreamResponse> ReadAllAsync(
        IList<string> capabilities, [EnumeratorCancellation] CancellationToken cancellation)
    {
        var lends = capabilities.Contains(AgentProtocol.LendingCapability);
        var measures = capabilities.Contains(AgentProtocol.MeasureCapability);
        StreamResponse? told = null;
        while (true)
        {
            if (lends && Volatile.Read(ref _lending) is { } lending && !ReferenceEquals(lending, told))
            {
                told = lending;
                yield return lending;
            }
            else if (measures && Take() is { } message)
            {
                yield return message;
            }
            else
            {
                await _bell.Reader.ReadAsync(cancellation);
            }
        }
    }

    private StreamResponse? Take() => Interlocked.Exchange(ref _terms, null)
        ?? Interlocked.Exchange(ref _warmUp, null)
        ?? Interlocked.Exchange(ref _measure, null);

    private void Put(ref StreamResponse? slot, StreamResponse message)
    {
        Volatile.Write(ref slot, message);
        _bell.Writer.TryWrite(true);
    }
}
