namespace Balancer.Host.Inputs.Pool;

/// <summary>How much a guest with no agent works, which is what its account earns by.</summary>
internal sealed class ProcessorUse(int process)
{
    /// <summary>Earnings add up over minutes, so this need not cost a large host much.</summary>
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(5);

    private (TimeSpan At, TimeSpan? Used)? _last;

    /// <summary>1 is one processor all the time. Null until it has been read twice.</summary>
    public double? Share { get; private set; }

    public void Follow(TimeSpan now, bool isWanted, HostSensors sensors)
    {
        if (!isWanted)
        {
            (_last, Share) = (null, null);
        }
        else if (!(now - _last?.At < Period))
        {
            var used = sensors.ReadGuestTime(process);
            Share = (used - _last?.Used) / (now - _last?.At);
            _last = (now, used);
        }
    }
}
