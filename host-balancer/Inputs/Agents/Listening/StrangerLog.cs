using Balancer.Protocol.Channels;
using Microsoft.Extensions.Logging;

namespace Balancer.Host.Inputs.Agents.Listening;

/// <summary>Tells of refused peers, which belong to no VM, in few enough lines that they cannot fill the log.</summary>
internal sealed partial class StrangerLog(TimeProvider time, ILogger logger)
{
    private readonly TokenBucket _lines = new(time, perSecond: 1.0 / 60, burst: 5);
    private long _refusals;

    public void Refused(object peer, string cause)
    {
        var count = Interlocked.Increment(ref _refusals);
        if (_lines.TryTake())
        {
            Log(logger, peer, cause, count);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Refused a connection from {Peer}: {Cause}. Refusals so far: {Count}.")]
    private static partial void Log(ILogger logger, object peer, string cause, long count);
}
